package keypair_test

import (
	"os"
	"testing"

	"accountserver/internal/keypair"
)

// The file was made by "openssl req -sigopt rsa_padding_mode:pss".
func TestARequestSignedWithPSS(t *testing.T) {
	text, err := os.ReadFile("testdata/pss.csr")
	if err != nil {
		t.Fatal(err)
	}
	csr, err := keypair.ParseCSR(string(text))
	if err != nil {
		t.Fatal(err)
	}
	csr.Raw[len(csr.Raw)-1]++
	if _, err := keypair.ParseCSR(keypair.EncodeCSR(csr)); err == nil {
		t.Error("a changed signature was taken")
	}
}

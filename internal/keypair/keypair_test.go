package keypair_test

import (
	"crypto/rand"
	"crypto/rsa"
	"os"
	"strings"
	"testing"

	"accountserver/integrationtest/servers"
	"accountserver/internal/keypair"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func refused(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}

func TestKeysAndRequests(t *testing.T) {
	key, err := keypair.NewKey()
	check(t, err)
	text, err := keypair.EncodeKey(key)
	check(t, err)
	again, err := keypair.ParseKey(text)
	check(t, err)
	csr, err := keypair.NewCSR(again, []string{"a.example"})
	check(t, err)
	parsed, err := keypair.ParseCSR(keypair.EncodeCSR(csr))
	check(t, err)
	if !keypair.SameKey(parsed.PublicKey, key.Public()) {
		t.Error("the request has another key")
	}
	_, err = keypair.ParseCSR(keypair.EncodeCSR(csr) + text)
	refused(t, err, "nothing else")
	csr.Raw[len(csr.Raw)-1] ^= 1
	_, err = keypair.ParseCSR(keypair.EncodeCSR(csr))
	refused(t, err, "signature")

	weak, err := rsa.GenerateKey(rand.Reader, 1024)
	check(t, err)
	csr, err = keypair.NewCSR(weak, nil)
	check(t, err)
	_, err = keypair.ParseCSR(keypair.EncodeCSR(csr))
	refused(t, err, "1024 bits")
}

func TestChains(t *testing.T) {
	ca := servers.NewCA(t)
	root, err := os.ReadFile(ca.File)
	check(t, err)
	leaf, err := os.ReadFile(ca.Issue(t, "leaf").CertFile)
	check(t, err)
	_, err = keypair.ParseChain(string(leaf) + string(root))
	check(t, err)
	_, err = keypair.ParseChain(string(root) + string(leaf))
	refused(t, err, "not signed")
	_, err = keypair.ParseChain(string(leaf) + string(root[:100]))
	refused(t, err, "in PEM")
}

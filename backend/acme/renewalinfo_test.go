package acme

import (
	"crypto/x509"
	"math/big"
	"testing"
)

func TestCertificateID(t *testing.T) {
	for serial, want := range map[int64]string{0x7f01: "AQID.fwE", 0x8001: "AQID.AIAB"} {
		if got := certificateID(&x509.Certificate{AuthorityKeyId: []byte{1, 2, 3}, SerialNumber: big.NewInt(serial)}); got != want {
			t.Errorf("the serial %x gave %s, want %s", serial, got, want)
		}
	}
}

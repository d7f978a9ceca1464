package keypair

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// NewCSR makes a request for DNS names. It has no common name, since that
// cannot hold a name of more than 64 characters.
func NewCSR(key crypto.Signer, names []string) (*x509.CertificateRequest, error) {
	der, err := x509.CreateCertificateRequest(rand.Reader, &x509.CertificateRequest{DNSNames: names}, key)
	if err != nil {
		return nil, err
	}
	return x509.ParseCertificateRequest(der)
}

// EncodeCSR writes a request.
func EncodeCSR(csr *x509.CertificateRequest) string { return encode("CERTIFICATE REQUEST", csr.Raw) }

// ParseCSR reads one request, and checks its signature and the strength of its
// key. Its names and extensions are the caller's to judge.
func ParseCSR(text string) (*x509.CertificateRequest, error) {
	block, err := decodeOne(text, "a certificate request")
	if err != nil {
		return nil, err
	}
	csr, err := x509.ParseCertificateRequest(block.Bytes)
	if err != nil {
		return nil, errors.New("must be a certificate request in PEM")
	}
	if err := checkPublicKey(csr.PublicKey); err != nil {
		return nil, err
	}
	if csr.CheckSignature() != nil && !signedWithPSS(csr) {
		return nil, errors.New("has a signature that does not verify")
	}
	return csr, nil
}

// signedWithPSS takes a salt of any length. crypto/x509 knows only salts as long as
// the hash, and OpenSSL makes the longest that fits.
func signedWithPSS(csr *x509.CertificateRequest) bool {
	key, isRSA := csr.PublicKey.(*rsa.PublicKey)
	if !isRSA || csr.SignatureAlgorithm != x509.UnknownSignatureAlgorithm {
		return false
	}
	return slices.ContainsFunc([]crypto.Hash{crypto.SHA256, crypto.SHA384, crypto.SHA512}, func(hash crypto.Hash) bool {
		digest := hash.New()
		digest.Write(csr.RawTBSCertificateRequest)
		return rsa.VerifyPSS(key, hash, digest.Sum(nil), csr.Signature, &rsa.PSSOptions{SaltLength: rsa.PSSSaltLengthAuto}) == nil
	})
}

// EncodeCertificates writes certificates in the order given.
func EncodeCertificates(certificates ...*x509.Certificate) string {
	var text strings.Builder
	for _, certificate := range certificates {
		text.WriteString(encode("CERTIFICATE", certificate.Raw))
	}
	return text.String()
}

// ParseCertificates reads one certificate or more that need not be related,
// such as trusted roots, and checks nothing about them.
func ParseCertificates(text string) ([]*x509.Certificate, error) {
	blocks, err := decode(text, "certificates")
	if err != nil {
		return nil, err
	}
	certificates := make([]*x509.Certificate, len(blocks))
	for i, block := range blocks {
		if certificates[i], err = x509.ParseCertificate(block.Bytes); err != nil {
			return nil, fmt.Errorf("must hold only certificates, and block %d is not one", i+1)
		}
	}
	return certificates, nil
}

// ParseChain is ParseCertificates followed by CheckChain.
func ParseChain(text string) ([]*x509.Certificate, error) {
	chain, err := ParseCertificates(text)
	if err != nil {
		return nil, err
	}
	if err := CheckChain(chain); err != nil {
		return nil, err
	}
	return chain, nil
}

// CheckChain wants strong keys, and each certificate signed by the next. It
// judges neither the dates nor whether the last one is trusted.
func CheckChain(chain []*x509.Certificate) error {
	for _, certificate := range chain {
		if err := checkPublicKey(certificate.PublicKey); err != nil {
			return err
		}
	}
	for i := 1; i < len(chain); i++ {
		if chain[i-1].CheckSignatureFrom(chain[i]) != nil {
			return fmt.Errorf("must have each certificate before its issuer, and number %d is not signed by number %d", i, i+1)
		}
	}
	return nil
}

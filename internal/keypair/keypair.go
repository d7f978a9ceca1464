// Package keypair reads, checks and writes keys, certificate requests and
// certificates in PEM. Its errors read after the name of a field, and never
// quote what they were given.
package keypair

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"strings"
)

const (
	minRSABits = 2048
	// The upper limits bound the work that one request can ask for.
	maxRSABits  = 8192
	maxPEMBytes = 64 << 10
)

// NewKey makes an ECDSA key on P-256, which every TLS peer and every CA takes.
func NewKey() (crypto.Signer, error) { return ecdsa.GenerateKey(elliptic.P256(), rand.Reader) }

// EncodeKey writes a private key as PKCS #8.
func EncodeKey(key crypto.Signer) (string, error) {
	der, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return "", err
	}
	return encode("PRIVATE KEY", der), nil
}

// ParseKey reads one private key, as PKCS #8, PKCS #1 or SEC 1, and checks its strength.
func ParseKey(text string) (crypto.Signer, error) {
	block, err := decodeOne(text, "a private key")
	if err != nil {
		return nil, err
	}
	var parsed crypto.PrivateKey
	switch {
	case block.Type == "ENCRYPTED PRIVATE KEY", block.Headers["DEK-Info"] != "":
		return nil, errors.New("must not be encrypted")
	case block.Type == "RSA PRIVATE KEY":
		parsed, err = x509.ParsePKCS1PrivateKey(block.Bytes)
	case block.Type == "EC PRIVATE KEY":
		parsed, err = x509.ParseECPrivateKey(block.Bytes)
	default:
		parsed, err = x509.ParsePKCS8PrivateKey(block.Bytes)
	}
	key, signs := parsed.(crypto.Signer)
	if err != nil || !signs {
		return nil, errors.New("must be a private key in PEM")
	}
	if err := checkPublicKey(key.Public()); err != nil {
		return nil, err
	}
	return key, nil
}

// checkPublicKey takes RSA of 2,048 to 8,192 bits, ECDSA on P-256 or above, and Ed25519.
func checkPublicKey(public crypto.PublicKey) error {
	switch key := public.(type) {
	case *rsa.PublicKey:
		if bits := key.N.BitLen(); bits < minRSABits || bits > maxRSABits {
			return fmt.Errorf("has an RSA key of %d bits, and needs %d to %d", bits, minRSABits, maxRSABits)
		}
	case *ecdsa.PublicKey:
		if key.Params().BitSize < 256 {
			return errors.New("has an ECDSA key on a curve below P-256")
		}
	case ed25519.PublicKey:
	default:
		return errors.New("must have an RSA, ECDSA or Ed25519 key")
	}
	return nil
}

// SameKey reports whether two public keys are one.
func SameKey(a, b crypto.PublicKey) bool {
	key, ok := a.(interface{ Equal(crypto.PublicKey) bool })
	return ok && key.Equal(b)
}

func encode(kind string, der []byte) string {
	return string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}))
}

// decode passes over text between the blocks, as OpenSSL does, but not over a
// damaged block.
func decode(text, what string) ([]*pem.Block, error) {
	if len(text) > maxPEMBytes {
		return nil, fmt.Errorf("must be at most %d bytes long", maxPEMBytes)
	}
	var blocks []*pem.Block
	found := 0
	for block, rest := pem.Decode([]byte(strings.TrimSpace(text))); block != nil; block, rest = pem.Decode(rest) {
		// "openssl ecparam -genkey" puts the curve's name before the key.
		if found++; block.Type != "EC PARAMETERS" {
			blocks = append(blocks, block)
		}
	}
	if len(blocks) == 0 || found != strings.Count(text, "-----BEGIN ") {
		return nil, fmt.Errorf("must be %s in PEM", what)
	}
	return blocks, nil
}

func decodeOne(text, what string) (*pem.Block, error) {
	blocks, err := decode(text, what)
	if err != nil {
		return nil, err
	}
	if len(blocks) > 1 {
		return nil, fmt.Errorf("must hold %s and nothing else", what)
	}
	return blocks[0], nil
}

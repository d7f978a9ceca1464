package pki

import (
	"bytes"
	"context"
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"slices"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/backend"
	"accountserver/internal/keypair"
	"accountserver/internal/secrets"
	"accountserver/validators"
)

// issuer is a CA with its key at hand.
type issuer struct {
	*backend.PKICA
	chain []*x509.Certificate
	key   crypto.Signer
	// end is when the first CA of its lineage expires.
	end time.Time
}

func keyLabel(ca *backend.PKICA) string { return "pki_cas/" + ca.ID }

func fingerprint(certificate *x509.Certificate) string {
	return secrets.Digest(string(certificate.Raw))
}

func findCA(ctx context.Context, tables backend.Tables, name string) (*backend.PKICA, error) {
	ca, err := tables.PKICAs().Get(ctx, backend.PKICAFilter{Name: new(validators.Fold(name))})
	return ca, actions.Missing("X.509 CA", err)
}

// lineage returns a CA followed by those of this server above it. Imported CAs
// may have signed each other, so it stops at one that it has seen.
func lineage(ctx context.Context, tables backend.Tables, name string) ([]*backend.PKICA, error) {
	var line []*backend.PKICA
	for {
		ca, err := findCA(ctx, tables, name)
		if err != nil {
			return nil, err
		}
		line, name = append(line, ca), ca.Parent
		if name == "" || slices.ContainsFunc(line, func(seen *backend.PKICA) bool { return seen.Name == name }) {
			return line, nil
		}
	}
}

// checkInService returns an error if a lineage can neither issue nor admit a
// caller.
func checkInService(line []*backend.PKICA, now time.Time) error {
	for _, ca := range line {
		switch {
		case ca.RevokedAt != 0:
			return accountserver.CodeConflict.Errorf("the CA %s is revoked", ca.Name)
		case ca.Disabled:
			return accountserver.CodeConflict.Errorf("the CA %s is disabled", ca.Name)
		case ca.NotAfter.Passed(now):
			return accountserver.CodeConflict.Errorf("the CA %s has expired", ca.Name)
		}
	}
	return nil
}

func (s *Service) open(ca *backend.PKICA) (*issuer, error) {
	text, err := s.pipeline.Keyring.Open(ca.PrivateKey, keyLabel(ca))
	if err != nil {
		return nil, err
	}
	by := &issuer{PKICA: ca, end: ca.NotAfter.Std()}
	if by.key, err = keypair.ParseKey(string(text)); err != nil {
		return nil, err
	}
	by.chain, err = keypair.ParseCertificates(ca.Chain)
	return by, err
}

// issuerNamed opens a CA that may issue now.
func (s *Service) issuerNamed(ctx context.Context, tables backend.Tables, name string, now time.Time) (*issuer, error) {
	line, err := lineage(ctx, tables, name)
	if err != nil {
		return nil, err
	}
	if err := checkInService(line, now); err != nil {
		return nil, err
	}
	by, err := s.open(line[0])
	if err != nil {
		return nil, err
	}
	for _, ca := range line {
		by.end = earlier(by.end, ca.NotAfter.Std())
	}
	return by, nil
}

// earlier takes a zero limit for none.
func earlier(end, limit time.Time) time.Time {
	if !limit.IsZero() && limit.Before(end) {
		return limit
	}
	return end
}

// sign completes a template, which has no serial: the library draws 159 random
// bits. The certificate ends at end, or with its issuer if that is sooner.
func (by *issuer) sign(template x509.Certificate, public crypto.PublicKey, now, end time.Time) (*x509.Certificate, error) {
	template.NotBefore, template.NotAfter, template.BasicConstraintsValid = now.Add(-backdating), earlier(end, by.end), true
	template.KeyUsage |= x509.KeyUsageDigitalSignature
	if _, isRSA := public.(*rsa.PublicKey); isRSA && !template.IsCA {
		template.KeyUsage |= x509.KeyUsageKeyEncipherment
	}
	if by.CRLURL != "" {
		template.CRLDistributionPoints = []string{by.CRLURL}
	}
	der, err := x509.CreateCertificate(rand.Reader, &template, by.chain[0], public, by.key)
	var certificate *x509.Certificate
	if err == nil {
		certificate, err = x509.ParseCertificate(der)
	}
	if err == nil {
		err = by.verify(certificate, now)
	}
	if err != nil {
		return nil, accountserver.CodeInvalid.Errorf("the CA %s cannot issue this certificate: %s", by.Name, err)
	}
	return certificate, nil
}

// verify holds a new certificate to the constraints on names and usages that an
// imported chain may have, as its peers will.
func (by *issuer) verify(certificate *x509.Certificate, now time.Time) error {
	options := x509.VerifyOptions{
		Roots: x509.NewCertPool(), Intermediates: x509.NewCertPool(), CurrentTime: earlier(now, certificate.NotAfter),
		KeyUsages: certificate.ExtKeyUsage,
	}
	if len(options.KeyUsages) == 0 {
		options.KeyUsages = []x509.ExtKeyUsage{x509.ExtKeyUsageAny}
	}
	last := len(by.chain) - 1
	options.Roots.AddCert(by.chain[last])
	for _, intermediate := range by.chain[:last] {
		options.Intermediates.AddCert(intermediate)
	}
	_, err := certificate.Verify(options)
	return err
}

// levelsBelow is how many levels of CAs its chain leaves room for.
func (by *issuer) levelsBelow() int {
	levels := maxPathLength + 1
	for above, certificate := range by.chain {
		if certificate.MaxPathLen > 0 || certificate.MaxPathLenZero {
			levels = min(levels, certificate.MaxPathLen-above)
		}
	}
	return levels
}

func signedBy(certificate, ca *x509.Certificate) bool {
	return bytes.Equal(certificate.RawIssuer, ca.RawSubject) && certificate.CheckSignatureFrom(ca) == nil
}

// signerOf returns the CA of this server that signed a certificate, or nil.
func signerOf(ctx context.Context, tables backend.Tables, certificate *x509.Certificate) (*backend.PKICA, error) {
	cas, err := tables.PKICAs().List(ctx, backend.PKICAFilter{}, backend.Span{})
	for _, ca := range cas {
		chain, err := keypair.ParseCertificates(ca.Chain)
		if err != nil {
			return nil, err
		}
		if signedBy(certificate, chain[0]) {
			return &ca, nil
		}
	}
	return nil, err
}

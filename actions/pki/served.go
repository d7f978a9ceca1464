package pki

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"errors"
	"net"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/keypair"
)

const servedValidity = 30 * day

// servedCertificate is a listener's certificate on its way to the leader.
type servedCertificate struct {
	CA  string `json:"ca"`
	DER []byte `json:"der"`
}

// ServerCertificate issues a certificate for a listener of this node, whose key
// is stored nowhere. names are canonical host names or IP addresses, at least one.
func (s *Service) ServerCertificate(ctx context.Context, ca string, names []string) (*tls.Certificate, error) {
	now := s.pipeline.Now()
	by, err := s.issuerNamed(ctx, s.pipeline.Read(), ca, now)
	if err != nil {
		return nil, err
	}
	key, err := keypair.NewKey()
	if err != nil {
		return nil, err
	}
	template := x509.Certificate{Subject: pkix.Name{CommonName: "accountserver listener"}, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth}}
	for _, name := range names {
		if ip := net.ParseIP(name); ip != nil {
			template.IPAddresses = append(template.IPAddresses, ip)
		} else {
			template.DNSNames = append(template.DNSNames, name)
		}
	}
	leaf, err := by.sign(template, key.Public(), now, now.Add(servedValidity))
	if err != nil {
		return nil, err
	}
	s.recordServed.Run(ctx, servedCertificate{by.Name, leaf.Raw})
	pair := &tls.Certificate{Certificate: [][]byte{leaf.Raw}, PrivateKey: key, Leaf: leaf}
	for _, above := range by.chain {
		pair.Certificate = append(pair.Certificate, above.Raw)
	}
	return pair, nil
}

func storeServed(ctx context.Context, tx *actions.Tx, served servedCertificate) error {
	certificate, err := x509.ParseCertificate(served.DER)
	if err != nil {
		return err
	}
	err = tx.PKICertificates().Insert(ctx, new(newRecord(certificate, served.CA, api.PKIListener, tx.Now)))
	if errors.Is(err, backend.ErrDuplicate) {
		return nil
	}
	return err
}

package pki

import (
	"context"
	"crypto/x509"
	"errors"
	"time"

	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/keypair"
)

func (s *Service) importCA(_ context.Context, c *actions.Call, request *api.PKICAImportRequest) (actions.Change[api.PKICAReply], error) {
	draft, given := draftCA(c, request.Name, request.CRLURL), importedChain(c, request.ChainPEM)
	if given != nil {
		c.At("chain_pem").Check(canIssue(given, s.pipeline.Now()))
	}
	key, err := keypair.ParseKey(request.PrivateKeyPEM)
	if c.At("private_key_pem").Check(err) && given != nil && !keypair.SameKey(key.Public(), given[0].PublicKey) {
		c.At("private_key_pem").Fault("is not the key of the first certificate in chain_pem")
	}
	return func(ctx context.Context, tx *actions.Tx) (reply api.PKICAReply, err error) {
		ca, chain := draft, given
		if !signedBy(chain[0], chain[0]) {
			if chain, err = placeIntermediate(ctx, tx, &ca, chain); err != nil {
				return reply, err
			}
		}
		if reply, err = s.storeCA(ctx, tx, ca, chain, key); err != nil {
			return reply, err
		}
		return reply, adopt(ctx, tx, ca.Name, chain[0])
	}, c.Err()
}

func canIssue(chain []*x509.Certificate, now time.Time) error {
	const needed = x509.KeyUsageCertSign | x509.KeyUsageCRLSign
	switch own := chain[0]; {
	case !own.IsCA:
		return errors.New("must begin with the certificate of a CA")
	case own.KeyUsage != 0 && own.KeyUsage&needed != needed:
		return errors.New("must begin with a certificate whose key usage allows signing certificates and CRLs")
	case len(own.SubjectKeyId) == 0:
		return errors.New("must begin with a certificate that has a subject key identifier, which a CRL needs")
	case !now.Before(endOf(chain)):
		return errors.New("has a certificate that has expired")
	}
	return nil
}

// placeIntermediate ties a CA to the record of its certificate, which may be
// there already, and so to its parent. It returns the chain to keep.
func placeIntermediate(ctx context.Context, tx *actions.Tx, ca *backend.PKICA, chain []*x509.Certificate) ([]*x509.Certificate, error) {
	record, err := tx.PKICertificates().Get(ctx, backend.PKICertificateFilter{Fingerprint: new(fingerprint(chain[0]))})
	if errors.Is(err, backend.ErrNotFound) {
		record, err = storeImported(ctx, tx, chain)
	}
	if err != nil {
		return nil, err
	}
	if ca.Parent, ca.CertificateID, ca.RevokedAt = record.CA, record.ID, record.RevokedAt; ca.Parent == "" {
		return chain, nil
	}
	parent, err := findCA(ctx, tx, ca.Parent)
	if err != nil {
		return nil, err
	}
	above, err := keypair.ParseCertificates(parent.Chain)
	return append(chain[:1:1], above...), err
}

// adopt links a CA to the certificates that it signed and that were imported
// before it.
func adopt(ctx context.Context, tx *actions.Tx, name string, own *x509.Certificate) error {
	orphans, err := tx.PKICertificates().List(ctx, backend.PKICertificateFilter{CA: new("")}, backend.Span{})
	for _, record := range orphans {
		chain, err := keypair.ParseCertificates(record.PEM)
		if err != nil {
			return err
		}
		if !signedBy(chain[0], own) {
			continue
		}
		record.CA, record.PEM = name, firstPEM(record.PEM)
		if err := tx.PKICertificates().Update(ctx, &record); err != nil {
			return err
		}
		if err := changeHolder(ctx, tx, &record, func(ca *backend.PKICA) { ca.Parent = name }); err != nil {
			return err
		}
	}
	return err
}

// changeHolder changes the CA whose certificate this is, if there is one.
func changeHolder(ctx context.Context, tx *actions.Tx, record *backend.PKICertificate, change func(*backend.PKICA)) error {
	ca, err := tx.PKICAs().Get(ctx, backend.PKICAFilter{CertificateID: &record.ID})
	if errors.Is(err, backend.ErrNotFound) {
		return nil
	}
	if err != nil {
		return err
	}
	change(ca)
	tx.Invalidate(access.RightsTag)
	return tx.PKICAs().Update(ctx, ca)
}

func storeImported(ctx context.Context, tx *actions.Tx, chain []*x509.Certificate) (*backend.PKICertificate, error) {
	signer, err := signerOf(ctx, tx, chain[0])
	if err != nil {
		return nil, err
	}
	record := newRecord(chain[0], "", api.PKIImported, tx.Now)
	if signer != nil {
		record.CA = signer.Name
	} else {
		record.PEM = keypair.EncodeCertificates(chain...)
	}
	return &record, explainDuplicate("this certificate is recorded already", tx.PKICertificates().Insert(ctx, &record))
}

func importCertificate(_ context.Context, c *actions.Call, request *api.PKICertificateImportRequest) (actions.Change[api.PKICertificateReply], error) {
	chain := importedChain(c, request.ChainPEM)
	if chain != nil && chain[0].IsCA && signedBy(chain[0], chain[0]) {
		c.At("chain_pem").Fault("is a root, which pki/ca/import takes")
	}
	return func(ctx context.Context, tx *actions.Tx) (reply api.PKICertificateReply, err error) {
		record, err := storeImported(ctx, tx, chain)
		if err != nil {
			return reply, err
		}
		if err := noteCertificate(ctx, tx, record, nil); err != nil {
			return reply, err
		}
		return replyWith(ctx, tx.Call, tx, record, tx.Now)
	}, c.Err()
}

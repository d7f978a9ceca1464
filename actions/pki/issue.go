package pki

import (
	"cmp"
	"context"
	"crypto/x509"
	"slices"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/keypair"
)

const defaultValidity = 90 * day

// order is a certificate that is yet to be signed.
type order struct {
	ca       string
	template x509.Certificate
	key      subjectKey
	end      time.Time
	// user, profile and terms are set for self-service.
	user     *backend.Account
	profile  *backend.PKIProfile
	terms    backend.PKITerms
	renewsID string
}

// fulfil signs inside the transaction, so that nothing can be disabled or
// revoked between the checks and the record.
func (s *Service) fulfil(ctx context.Context, tx *actions.Tx, o order) (reply api.PKICertificateReply, err error) {
	if err := access.MustStandOnSecondFactor(ctx, tx); err != nil {
		return reply, err
	}
	by, err := s.issuerNamed(ctx, tx, o.ca, tx.Now)
	if err != nil {
		return reply, err
	}
	certificate, err := by.sign(o.template, o.key.public, tx.Now, o.end)
	if err != nil {
		return reply, err
	}
	record := newRecord(certificate, by.Name, api.PKIIssued, tx.Now)
	if record.RenewsID = o.renewsID; o.user != nil {
		record.Source, record.UserID, record.Username = string(api.PKISelfService), o.user.ID, o.user.Name
		record.ProfileID, record.Profile, record.Terms.V = o.profile.ID, o.profile.Name, o.terms
	}
	if err := tx.PKICertificates().Insert(ctx, &record); err != nil {
		return reply, err
	}
	if err := noteCertificate(ctx, tx, &record, nil); err != nil {
		return reply, err
	}
	if reply, err = replyWith(ctx, tx.Call, tx, &record, tx.Now); !tx.DryRun() {
		reply.PrivateKeyPEM = o.key.privatePEM
	}
	return reply, err
}

func (s *Service) issueCertificate(_ context.Context, c *actions.Call, request *api.PKICertificateIssueRequest) (actions.Change[api.PKICertificateReply], error) {
	template, lifetime := leafTemplate(c, request), validity(c.At("valid_seconds"), request.ValidSeconds, defaultValidity)
	key, err := keyFor(c, request.PKIKey)
	return func(ctx context.Context, tx *actions.Tx) (api.PKICertificateReply, error) {
		return s.fulfil(ctx, tx, order{ca: request.CA, template: template, key: key, end: tx.Now.Add(lifetime)})
	}, err
}

// renewable finds a certificate that the caller may renew.
func renewable(ctx context.Context, c *actions.Call, tables backend.Tables, id string) (*backend.PKICertificate, *x509.Certificate, error) {
	record, err := reachCertificate(ctx, c, tables, id)
	switch {
	case err != nil:
		return nil, nil, err
	case record.RevokedAt != 0:
		return nil, nil, accountserver.CodeConflict.Errorf("a certificate that is revoked or suspended cannot be renewed")
	case record.CA == "":
		return nil, nil, errForeign()
	case record.UserID != "" && record.UserID != c.Caller.UserID:
		return nil, nil, accountserver.CodeForbidden.Errorf("only its own user can renew a self-service certificate")
	}
	chain, err := keypair.ParseCertificates(record.PEM)
	if err != nil {
		return nil, nil, err
	}
	if chain[0].IsCA {
		return nil, nil, accountserver.CodeConflict.Errorf("a CA is not renewed: create another")
	}
	return record, chain[0], nil
}

func errForeign() error {
	return accountserver.CodeConflict.Errorf("no CA of this server signed the certificate")
}

func (s *Service) renewCertificate(ctx context.Context, c *actions.Call, request *api.PKICertificateRenewRequest) (actions.Change[api.PKICertificateReply], error) {
	lifetime := validity(c.At("valid_seconds"), request.ValidSeconds, 0)
	_, old, err := renewable(ctx, c, s.pipeline.Read(), request.CertificateID)
	if err != nil {
		return nil, err
	}
	key := subjectKey{public: old.PublicKey}
	if request.PKIKey != (api.PKIKey{}) {
		key, err = keyFor(c, request.PKIKey)
	}
	return func(ctx context.Context, tx *actions.Tx) (reply api.PKICertificateReply, err error) {
		record, _, err := renewable(ctx, tx.Call, tx, request.CertificateID)
		if err != nil {
			return reply, err
		}
		if request.RevokeOld {
			if err := revoke(ctx, tx, record, api.PKISuperseded); err != nil {
				return reply, err
			}
		}
		o := renewalOrder(record.CA, old, tx.Now, lifetime)
		if record.UserID != "" {
			if o, err = ownOrder(ctx, tx, record.Profile, slices.Contains(old.ExtKeyUsage, x509.ExtKeyUsageServerAuth), lifetime); err != nil {
				return reply, err
			}
		}
		o.key, o.renewsID = key, record.ID
		return s.fulfil(ctx, tx, o)
	}, cmp.Or(err, c.Err())
}

// renewalOrder is the order for a certificate like old. A lifetime of 0 stands for
// that of old.
func renewalOrder(ca string, old *x509.Certificate, now time.Time, lifetime time.Duration) order {
	had := min(max(old.NotAfter.Sub(old.NotBefore)-backdating, time.Second), maxValidity)
	return order{ca: ca, end: now.Add(cmp.Or(lifetime, had)), template: x509.Certificate{
		RawSubject: old.RawSubject, ExtKeyUsage: old.ExtKeyUsage, UnknownExtKeyUsage: old.UnknownExtKeyUsage,
		DNSNames: old.DNSNames, IPAddresses: old.IPAddresses, EmailAddresses: old.EmailAddresses, URIs: old.URIs,
	}}
}

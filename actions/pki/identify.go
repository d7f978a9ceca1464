package pki

import (
	"context"
	"crypto/sha256"
	"crypto/x509"
	"errors"
	"slices"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/backend"
	"accountserver/backend/cache"
)

func stopped(why string) error {
	return accountserver.CodeUnauthenticated.Errorf("the caller's certificate %s", why)
}

func errRevoked() error { return stopped("is revoked or suspended") }

func hasRevokedCA(line []*backend.PKICA) bool {
	return slices.ContainsFunc(line, func(ca *backend.PKICA) bool { return ca.RevokedAt != 0 })
}

// unrevoked returns a certificate's record and its CA's lineage, or nil for one
// that is not recorded under a CA of this server.
func (s *Service) unrevoked(ctx context.Context, certificate *x509.Certificate) (*backend.PKICertificate, []*backend.PKICA, error) {
	tables := s.pipeline.Read()
	record, err := tables.PKICertificates().Get(ctx, backend.PKICertificateFilter{Fingerprint: new(fingerprint(certificate))})
	if errors.Is(err, backend.ErrNotFound) {
		return nil, nil, checkUnrecorded(ctx, tables, certificate)
	}
	if err != nil || record.CA == "" {
		return nil, nil, err
	}
	line, err := lineage(ctx, tables, record.CA)
	if record.RevokedAt != 0 || hasRevokedCA(line) {
		return nil, nil, errRevoked()
	}
	return record, line, err
}

// checkUnrecorded goes by issuer and serial, as a CRL does. A fingerprint alone
// would not do: anyone can turn an ECDSA signature into another that verifies,
// and an imported CA has signed what this server never saw.
func checkUnrecorded(ctx context.Context, tables backend.Tables, certificate *x509.Certificate) error {
	signer, err := signerOf(ctx, tables, certificate)
	if err != nil || signer == nil {
		return err
	}
	line, err := lineage(ctx, tables, signer.Name)
	if err != nil {
		return err
	}
	namesakes, err := tables.PKICertificates().List(ctx, backend.PKICertificateFilter{Serial: new(certificate.SerialNumber.Text(16))}, backend.Span{})
	if hasRevokedCA(line) || slices.ContainsFunc(namesakes, func(r backend.PKICertificate) bool { return r.CA == signer.Name && r.RevokedAt != 0 }) {
		return errRevoked()
	}
	return err
}

// CheckRevocation refuses, as unauthenticated, a certificate that a CA of this
// server has revoked, or whose CA is revoked.
func (s *Service) CheckRevocation(ctx context.Context, certificate *x509.Certificate) error {
	_, _, err := s.unrevoked(ctx, certificate)
	return err
}

// Revoked is CheckRevocation from memory, for a check that is made at every request.
func (s *Service) Revoked(ctx context.Context, certificate *x509.Certificate) (bool, error) {
	return s.revoked.Get(ctx, sha256.Sum256(certificate.Raw), func(ctx context.Context) (cache.Loaded[bool], error) {
		loaded := cache.Loaded[bool]{Tags: []cache.Tag{access.RightsTag}, Bytes: 64}
		err := s.CheckRevocation(ctx, certificate)
		if loaded.Value = errors.Is(err, accountserver.CodeUnauthenticated); loaded.Value {
			return loaded, nil
		}
		return loaded, err
	})
}

// identify goes by the record alone, and by nothing that the certificate says.
// Every write that can change its answer invalidates access.RightsTag or the user.
func (s *Service) identify(ctx context.Context, credential actions.Credential) (*actions.Caller, error) {
	record, line, err := s.unrevoked(ctx, credential.Certificate)
	if err != nil || record == nil || record.UserID == "" {
		return nil, err
	}
	if !line[0].Trusted || checkInService(line, s.pipeline.Now()) != nil {
		return nil, stopped("is not from a CA that is trusted and enabled")
	}
	tables := s.pipeline.Read()
	account, err := tables.Accounts().ByID(ctx, record.UserID)
	var profile *backend.PKIProfile
	if err == nil {
		profile, err = profileFor(ctx, tables, account, backend.PKIProfileFilter{IDs: []string{record.ProfileID}})
	}
	if errors.Is(err, backend.ErrNotFound) {
		return nil, stopped("has no enabled profile that is aimed at its user")
	}
	if err != nil {
		return nil, err
	}
	caller, err := access.UserCaller(ctx, s.pipeline, account)
	if err != nil {
		return nil, err
	}
	caller.Credential = access.IssuedCredential + record.ID
	caller.Only = commonPermissions(record.Terms.V.Permissions, profile.Terms.V.Permissions)
	for _, terms := range []backend.PKITerms{record.Terms.V, profile.Terms.V} {
		scope := actions.Scope{Tenant: terms.Tenant, Project: terms.ProjectID}
		caller.Rights = access.CommonRights(caller.Rights, actions.Rights{accountserver.PermissionAdmin: {scope: true}})
	}
	caller.ExpireBy(record.NotAfter.Std())
	return caller, nil
}

package pki

import (
	"cmp"
	"context"
	"crypto/x509"
	"crypto/x509/pkix"
	"errors"
	"net/url"
	"slices"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/keypair"
	"accountserver/validators"
)

const (
	maxOwnCertificates = 100
	// noHost is the DNS name of a user's certificate for server use. Without one,
	// OpenSSL would take the common name, which the user chose, for a host's.
	noHost = "self-service.invalid"
)

func (s *Service) requestOwn(ctx context.Context, c *actions.Call, request *api.PKICertificateRequestOwnRequest) (actions.Change[api.PKICertificateReply], error) {
	lifetime := validity(c.At("valid_seconds"), request.ValidSeconds, 0)
	// Any user can get this far, and only those with a profile may cost a key.
	if _, _, err := ownProfile(ctx, c, s.pipeline.Read(), request.Profile); err != nil {
		return nil, err
	}
	key, err := keyFor(c, request.PKIKey)
	return func(ctx context.Context, tx *actions.Tx) (reply api.PKICertificateReply, err error) {
		o, err := ownOrder(ctx, tx, request.Profile, request.ServerUse, lifetime)
		if err != nil {
			return reply, err
		}
		o.key = key
		return s.fulfil(ctx, tx, o)
	}, err
}

// ownProfile returns the calling user, and a profile that it may use.
func ownProfile(ctx context.Context, c *actions.Call, tables backend.Tables, name string) (*backend.Account, *backend.PKIProfile, error) {
	if c.Caller.UserID == "" {
		return nil, nil, accountserver.CodeForbidden.Errorf("the caller is the certificate's subject, so it must be a user with an account: call with a user's key, login session or ticket")
	}
	c.Username = c.Caller.Username
	account, err := tables.Accounts().ByID(ctx, c.Caller.UserID)
	if err != nil {
		return nil, nil, actions.Missing("user", err)
	}
	profile, err := profileFor(ctx, tables, account, backend.PKIProfileFilter{Name: new(validators.Fold(name))})
	if errors.Is(err, backend.ErrNotFound) {
		err = accountserver.CodeForbidden.Errorf("no enabled profile of this name is aimed at the caller")
	}
	return account, profile, err
}

// ownOrder is a certificate for the caller, but for its key. A lifetime of 0 is
// the profile's default.
func ownOrder(ctx context.Context, tx *actions.Tx, name string, serverUse bool, lifetime time.Duration) (o order, err error) {
	if o.user, o.profile, err = ownProfile(ctx, tx.Call, tx, name); err != nil {
		return o, err
	}
	// A reply that is kept for a retry then goes with the user.
	if _, err := tx.Edit(o.user); err != nil {
		return o, err
	}
	makerEnd, err := access.MayMakeOwn(ctx, tx, o.user)
	if err != nil {
		return o, err
	}
	live := backend.PKICertificateFilter{UserID: &o.user.ID, EndsAfter: new(backend.TimeOf(tx.Now)), RevokedAt: new(backend.Time(0))}
	count, err := tx.PKICertificates().Count(ctx, live)
	if err != nil {
		return o, err
	}
	if count >= maxOwnCertificates {
		return o, accountserver.CodeConflict.Errorf("a user can hold no more than %d certificates: revoke one", maxOwnCertificates)
	}
	o.ca, o.terms = o.profile.CA, o.profile.Terms.V
	if tx.Caller.Only != nil {
		o.terms.Permissions = commonPermissions(o.terms.Permissions, tx.Caller.Only)
	}
	lifetime = min(cmp.Or(lifetime, seconds(o.terms.DefaultValidSeconds)), seconds(o.terms.MaxValidSeconds))
	o.end = earlier(earlier(tx.Now.Add(lifetime), o.user.ExpiresAt.Std()), makerEnd.Std())
	if serverUse && !o.terms.AllowServerUse {
		tx.At("server_use").Deny("is not allowed by the profile")
		return o, tx.Err()
	}
	o.template, err = userTemplate(o.user.Name, o.terms, serverUse)
	return o, err
}

func userTemplate(username string, terms backend.PKITerms, serverUse bool) (x509.Certificate, error) {
	template := x509.Certificate{
		Subject:     pkix.Name{CommonName: username, OrganizationalUnit: []string{keypair.SelfServiceUnit}},
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
	}
	if terms.Organization != "" {
		template.Subject.Organization = []string{terms.Organization}
	}
	if serverUse {
		template.ExtKeyUsage, template.DNSNames = append(template.ExtKeyUsage, x509.ExtKeyUsageServerAuth), []string{noHost}
	}
	if terms.SANURIPrefix == "" {
		return template, nil
	}
	uri, err := userURI(terms.SANURIPrefix, username)
	template.URIs = []*url.URL{uri}
	return template, err
}

// commonPermissions returns what both lists leave room for. It is never nil,
// which as a Caller.Only would narrow nothing.
func commonPermissions(a, b []accountserver.Permission) []accountserver.Permission {
	if slices.Contains(a, accountserver.PermissionAdmin) {
		a, b = b, a
	}
	common := []accountserver.Permission{}
	for _, permission := range a {
		if slices.Contains(b, permission) || slices.Contains(b, accountserver.PermissionAdmin) {
			common = append(common, permission)
		}
	}
	return common
}

package server

import (
	"context"
	"crypto/x509"
	"slices"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/internal/secrets"
)

// Policy is a listener's own say on a call, once the caller is known. An error
// refuses the call. A policy can only take away: the call's access rule still applies.
type Policy func(ctx context.Context, call *api.Descriptor, caller *actions.Caller, credential actions.Credential) error

// Restrictions is the policy that the configuration can give to a listener.
type Restrictions struct {
	// Fingerprints, unless empty, lists the only client certificates that may call.
	Fingerprints       []string
	ReadOnly           bool
	PrincipalForWrites bool
	// Every caller must hold Permissions, in Tenant or else everywhere.
	Permissions []string
	Tenant      string
	// CheckRevocation refuses a client certificate that has been revoked.
	CheckRevocation func(context.Context, *x509.Certificate) error
}

// Pins reports whether the certificate is among Fingerprints.
func (r Restrictions) Pins(certificate *x509.Certificate) bool {
	return certificate != nil && slices.Contains(r.Fingerprints, secrets.Digest(string(certificate.Raw)))
}

// Check is a Policy.
func (r Restrictions) Check(ctx context.Context, call *api.Descriptor, caller *actions.Caller, credential actions.Credential) error {
	refuse := accountserver.CodeForbidden.Errorf
	switch {
	case len(r.Fingerprints) > 0 && !r.Pins(credential.Certificate):
		return refuse("this listener takes calls only with certain client certificates")
	case call.Write && r.ReadOnly:
		return refuse("this listener takes only reads")
	case call.Write && r.PrincipalForWrites && caller.PrincipalID == "":
		return refuse("this listener takes writes only from a principal")
	}
	for _, permission := range r.Permissions {
		if !caller.Can(accountserver.Permission(permission), r.Tenant) {
			return refuse("this listener needs the permission %s", permission)
		}
	}
	// A certificate that is the only credential is the caller, and has been judged.
	alone := credential.Bearer == "" && credential.Password == nil && credential.Listener == nil
	if credential.Certificate == nil || alone {
		return nil
	}
	return r.CheckRevocation(ctx, credential.Certificate)
}

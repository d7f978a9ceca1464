package actions

import (
	"crypto/x509"
	"slices"
	"time"

	"accountserver"
	"accountserver/backend/cache"
)

// Scope is where a permission holds. The zero Scope is everywhere.
type Scope struct {
	Tenant string
	// Project is a project's id. A grant in a project says nothing of users.
	Project string
	// Group is a group's id. A grant over a group holds only in calls whose target is a member.
	Group string
}

// Rights is the permissions that a subject holds, and where.
type Rights map[accountserver.Permission]map[Scope]bool

// Add gives a permission.
func (r Rights) Add(permission accountserver.Permission, scope Scope) {
	if r[permission] == nil {
		r[permission] = map[Scope]bool{}
	}
	r[permission][scope] = true
}

// Allow reports whether the permission, or one that includes it, is held in the
// scope or in one that contains it.
func (r Rights) Allow(permission accountserver.Permission, scope Scope) bool {
	allows := func(granted accountserver.Permission) bool {
		held := r[granted]
		return len(held) > 0 && (held[Scope{}] || held[Scope{Tenant: scope.Tenant}] || held[scope])
	}
	return allows(accountserver.PermissionAdmin) || allows(permission) || allows(permission.PartOf())
}

// Caller is who makes a call. It is shared between requests, so it must not
// change once an Identifier has returned it.
type Caller struct {
	// Actor and Credential are as in the audit log, such as "user:mira" and "key:ID".
	Actor      string
	Credential string
	// UserID and Username are set if it acts as a user that has an account,
	// and PrincipalID if as a principal.
	UserID      string
	Username    string
	PrincipalID string
	// Tenant is the one that the user or principal belongs to.
	Tenant string
	Rights Rights
	// Conferred is the part of Rights that comes with the credential, such as a
	// ticket's admin group, and not from a stored grant.
	Conferred Rights
	// Only, unless nil, narrows both Rights and an owner's access to these.
	Only []accountserver.Permission
	// EnrolmentOnly confines it to the calls that enrol a second factor.
	EnrolmentOnly bool
	// PasswordChangeOnly confines it to the change of its user's password instead.
	// EnrolmentOnly is then set too, so one check finds every unfinished sign-in.
	PasswordChangeOnly bool
	// ByPassword confines it to the calls that take a password as the credential.
	ByPassword bool
	// Verified names the password that it gave, for Password.Verified.
	Verified string

	// Expires, unless zero, is when the credential must be looked at again.
	Expires time.Time
	// Tags name what it was made from; a write to any of them forgets it.
	Tags []cache.Tag
	// Used, if set, is told of each request. It must be cheap.
	Used func(now time.Time)

	// certificate and vouched are the credential's, if it is a client certificate.
	certificate *x509.Certificate
	vouched     bool
}

// System is the caller of what the server does by itself.
var System = &Caller{Actor: "system", Rights: Rights{accountserver.PermissionAdmin: {Scope{}: true}}}

// Lists reports whether the caller's credential leaves room for the permission.
func (c *Caller) Lists(permission accountserver.Permission) bool {
	return c.Only == nil || slices.Contains(c.Only, permission) || slices.Contains(c.Only, accountserver.PermissionAdmin) ||
		permission.PartOf() != "" && slices.Contains(c.Only, permission.PartOf())
}

// Can reports whether the caller holds the permission over a tenant. For the
// tenant "", only a grant that holds everywhere does.
func (c *Caller) Can(permission accountserver.Permission, tenant string) bool {
	return c.CanIn(permission, Scope{Tenant: tenant})
}

// CanIn is Can for a scope that may be a project.
func (c *Caller) CanIn(permission accountserver.Permission, scope Scope) bool {
	return !c.EnrolmentOnly && c.Lists(permission) && c.Rights.Allow(permission, scope)
}

// CanSomewhere reports whether the caller holds the permission in any scope.
func (c *Caller) CanSomewhere(permission accountserver.Permission) bool {
	return !c.EnrolmentOnly && c.Lists(permission) && len(c.Rights[permission])+len(c.Rights[permission.PartOf()])+len(c.Rights[accountserver.PermissionAdmin]) > 0
}

// IsAdmin reports whether the caller is an administrator of the whole server.
func (c *Caller) IsAdmin() bool { return c.Can(accountserver.PermissionAdmin, "") }

// Tenants lists where the caller holds the permission, in the form that store
// filters take: nil for everywhere, and empty for nowhere.
func (c *Caller) Tenants(permission accountserver.Permission) []string {
	if c.Can(permission, "") {
		return nil
	}
	tenants := []string{}
	for _, held := range [...]map[Scope]bool{c.Rights[accountserver.PermissionAdmin], c.Rights[permission], c.Rights[permission.PartOf()]} {
		for scope := range held {
			if c.Can(permission, scope.Tenant) {
				tenants = append(tenants, scope.Tenant)
			}
		}
	}
	slices.Sort(tenants)
	return slices.Compact(tenants)
}

// groupsUnder lists the groups over whose members the caller holds the permission.
func (c *Caller) groupsUnder(permission accountserver.Permission) (ids []string) {
	for _, held := range [...]map[Scope]bool{c.Rights[permission], c.Rights[permission.PartOf()]} {
		for scope := range held {
			if scope.Group != "" && c.CanIn(permission, scope) {
				ids = append(ids, scope.Group)
			}
		}
	}
	return ids
}

// ExpireBy brings Expires forward to end, unless that is zero or later.
func (c *Caller) ExpireBy(end time.Time) {
	if !end.IsZero() && (c.Expires.IsZero() || end.Before(c.Expires)) {
		c.Expires = end
	}
}

package access

import (
	"context"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

// subject is a user, a group or a principal. The field of its kind is set.
type subject struct {
	kind             backend.SubjectKind
	id, name, tenant string
	account          *backend.Account
	group            *backend.Group
	principal        *backend.Principal
}

// checkOneSubject takes, as choices, the fields that the request has beside username.
func checkOneSubject(c *actions.Call, named api.AccessSubject, choices string) {
	given := 0
	for _, name := range []string{named.Username, named.Group, named.Principal} {
		if name != "" {
			given++
		}
	}
	if given != 1 {
		c.At("username").Fault("or else %s is required, and only one of them", choices)
	}
}

// findSubject looks for the one subject that a request names, wherever it is.
func findSubject(ctx context.Context, c *actions.Call, tables backend.Tables, named api.AccessSubject, choices string) (*subject, error) {
	checkOneSubject(c, named, choices)
	if err := c.Err(); err != nil {
		return nil, err
	}
	return lookUp(ctx, tables, named)
}

const (
	anySubject = "group or principal"
	keyOwners  = "principal"
)

func lookUp(ctx context.Context, tables backend.Tables, named api.AccessSubject) (*subject, error) {
	switch {
	case named.Group != "":
		g, err := FindGroup(ctx, tables, named.Group)
		if err != nil {
			return nil, err
		}
		return &subject{kind: backend.SubjectGroup, id: g.ID, name: g.Name, tenant: g.Tenant, group: g}, nil
	case named.Principal != "":
		p, err := findPrincipal(ctx, tables, named.Principal)
		if err != nil {
			return nil, err
		}
		return &subject{kind: backend.SubjectPrincipal, id: p.ID, name: p.Name, tenant: p.Tenant, principal: p}, nil
	}
	a, err := tables.Accounts().ByName(ctx, validators.Fold(named.Username))
	if err != nil {
		return nil, err
	}
	return &subject{kind: backend.SubjectUser, id: a.ID, name: a.Name, tenant: a.Tenant, account: a}, nil
}

// reachSubject is findSubject for one that the caller may see: itself, one in
// its tenants, or one in the tenant of the project that the call is about.
func reachSubject(ctx context.Context, c *actions.Call, tables backend.Tables, named api.AccessSubject, choices string, within namedScope) (*subject, error) {
	found, err := findSubject(ctx, c, tables, named, choices)
	return found, hide(c, string(kindOf(named)), err, func() bool {
		return found.reachedBy(c) || within.Project != "" && found.tenant == within.Tenant && within.reachedBy(c)
	})
}

func (s *subject) reachedBy(c *actions.Call) bool {
	if s.account != nil {
		return c.Reaches(s.account)
	}
	return reaches(c, s.tenant)
}

func (s *subject) isCaller(c *actions.Call) bool {
	return s.id == c.Caller.UserID || s.id == c.Caller.PrincipalID
}

// mayHoldIn keeps the groups and principals of a tenant within it.
func (s *subject) mayHoldIn(tenant string) bool {
	return s.account != nil || s.tenant == "" || s.tenant == tenant
}

func kindOf(named api.AccessSubject) backend.SubjectKind {
	switch {
	case named.Group != "":
		return backend.SubjectGroup
	case named.Principal != "":
		return backend.SubjectPrincipal
	}
	return backend.SubjectUser
}

func viewSubject(kind backend.SubjectKind, name string) api.AccessSubject {
	switch kind {
	case backend.SubjectGroup:
		return api.AccessSubject{Group: name}
	case backend.SubjectPrincipal:
		return api.AccessSubject{Principal: name}
	default:
		return api.AccessSubject{Username: name}
	}
}

// forgetSubject removes all that a user, group or principal has.
func forgetSubject(ctx context.Context, tx *actions.Tx, id string) error {
	return deleteAll(ctx,
		rows(tx.Grants(), backend.GrantFilter{SubjectID: &id}),
		rows(tx.ProjectRoles(), backend.ProjectRoleFilter{SubjectID: &id}),
		rows(tx.ManagedObjects(), backend.ManagedObjectFilter{Keeper: &id}),
		func(ctx context.Context) error { return deleteKeysOf(ctx, tx, id) },
		rows(tx.Members(), backend.MemberFilter{UserID: &id}))
}

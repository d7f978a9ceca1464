package transfer

import (
	"cmp"
	"context"
	"slices"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

// Groups, grants and identities are given by nesting the single calls, so an import
// can do nothing that its caller could not do with those. It removes none of them.

// links counts the memberships, grants and identities of a request.
func links(request *api.UserImportRequest) (count int) {
	for i := range request.Rows {
		user := &request.Rows[i].User
		count += len(user.Groups) + len(user.Grants) + len(user.Identities)
	}
	for i := range request.Groups {
		count += len(request.Groups[i].Grants)
	}
	return count
}

// mergeAccess gives a user the row's groups, grants and identities, and names those of the three that changed.
func (p *pass) mergeAccess(ctx context.Context, account *backend.Account, r *row, result *api.ImportResult) (fields []string, err error) {
	note := func(field string, changed bool) {
		if changed && !slices.Contains(fields, field) {
			fields = append(fields, field)
		}
	}
	// Identities come first: once the user holds more, it may outrank the caller.
	for _, identity := range r.User.Identities {
		changed, err := p.link(ctx, account, identity)
		if note("identities", changed); err != nil {
			return nil, explain("the identity at "+identity.Provider, err)
		}
	}
	for _, name := range r.User.Groups {
		changed, made := false, len(p.madeGroups)
		err := p.tx.Try(ctx, func() (err error) {
			changed, err = p.join(ctx, account, name)
			return err
		})
		switch err = explain("the group "+name, err); {
		case err == nil:
			note("groups", changed)
		case p.Lenient && isRefusal(err):
			p.madeGroups = p.madeGroups[:made]
			result.LeftOut = withReason(result.LeftOut, "groups", actions.Public(err).Message)
		default:
			return nil, err
		}
	}
	changed, err := p.grantAll(ctx, api.AccessSubject{Username: account.Name}, account.ID, r.User.Grants)
	note("grants", changed)
	return fields, err
}

// explain makes a nested call's refusal that of the row, and says what it was about.
func explain(what string, err error) error {
	if err == nil {
		return nil
	}
	refusal := actions.Public(err)
	if refusal.Code == accountserver.CodeNotFound {
		refusal.Code = accountserver.CodeInvalid
	} else if !isRefusal(err) {
		return err
	}
	return refusal.Code.Errorf("%.100s: %s", what, refusal.Message)
}

// maySee reports whether the caller may learn what is granted in a tenant. If not, it
// gets the single call's refusal even for what is there already.
func (p *pass) maySee(tenant string) bool {
	return p.tx.Caller.Can(accountserver.PermissionAccessRead, tenant) || p.tx.Caller.Can(accountserver.PermissionAccessWrite, tenant)
}

func (p *pass) join(ctx context.Context, account *backend.Account, name string) (changed bool, err error) {
	group, err := p.ensureGroup(ctx, name, account.Tenant)
	if err != nil {
		return false, err
	}
	if group != nil && p.maySee(group.Tenant) {
		member, err := backend.OrNil(p.tx.Members().Get(ctx, backend.MemberFilter{GroupID: &group.ID, UserID: &account.ID}))
		if member != nil || group.AllUsers || err != nil {
			return false, err
		}
		if err := p.checkUngranted(ctx, group); err != nil {
			return false, err
		}
	}
	_, err = actions.Nest(ctx, p.tx, api.GroupAddMember, &api.GroupMemberRequest{Group: name, Username: account.Name})
	return true, err
}

// checkUngranted keeps another system's "admins" from becoming this one's unasked.
func (p *pass) checkUngranted(ctx context.Context, group *backend.Group) error {
	if p.Complete || p.JoinGrantedGroups {
		return nil
	}
	confers, err := access.ConfersAnything(ctx, p.tx, group)
	if confers {
		return errNeedsJoinGranted("it holds permissions here")
	}
	return err
}

func errNeedsJoinGranted(cause string) error {
	refusal := accountserver.CodeConflict.Errorf("%s, so joining it needs join_granted_groups (--join-granted-groups)", cause)
	refusal.Fields = map[string][]string{"join_granted_groups": {"must be true"}}
	return refusal
}

// checkNothingMore refuses an export's group whose namesake here holds more than the export gives it.
func (p *pass) checkNothingMore(ctx context.Context, stored *backend.Group, given []api.PortableGrant) error {
	if p.JoinGrantedGroups || stored.AllUsers {
		return nil
	}
	held, err := p.tx.Grants().List(ctx, backend.GrantFilter{SubjectID: &stored.ID}, backend.Span{})
	for _, grant := range held {
		have := access.ViewGrant(grant)
		if !slices.ContainsFunc(given, func(g api.PortableGrant) bool {
			return g.Permission == have.Permission && g.AccessScope == have.AccessScope
		}) {
			return errNeedsJoinGranted("the group of that name here holds permissions that the export does not give it")
		}
	}
	return err
}

// ensureGroup returns the group if it was there already, and makes it otherwise. A
// complete row's group must be there, since one made by name alone would lack its
// settings. A dry run has forgotten those of earlier batches, and so makes it too.
func (p *pass) ensureGroup(ctx context.Context, name, tenant string) (*backend.Group, error) {
	group, err := backend.OrNil(access.FindGroup(ctx, p.tx, name))
	if group != nil || err != nil || p.Complete && !p.tx.DryRun() {
		return group, err
	}
	if p.Complete && p.tx.Caller.Can(accountserver.PermissionAccessWrite, "") {
		tenant = ""
	}
	made, err := actions.Nest(ctx, p.tx, api.GroupCreate, &api.GroupCreateRequest{Name: name, Tenant: tenant})
	if err == nil {
		p.madeGroups, p.madeByName = append(p.madeGroups, made.Group.Name), append(p.madeByName, made.Group.Name)
	}
	return nil, err
}

// isForgotten reports whether a dry run lacks a group that an earlier batch of its
// export may have made. A grant over that group cannot be judged.
func (p *pass) isForgotten(ctx context.Context, name string) (bool, error) {
	if name == "" || !p.Complete || !p.tx.DryRun() {
		return false, nil
	}
	group, err := backend.OrNil(access.FindGroup(ctx, p.tx, name))
	return group == nil || slices.Contains(p.madeByName, group.Name), err
}

func (p *pass) grantAll(ctx context.Context, subject api.AccessSubject, subjectID string, grants []api.PortableGrant) (changed bool, err error) {
	if len(grants) == 0 {
		return false, nil
	}
	held, err := p.tx.Grants().List(ctx, backend.GrantFilter{SubjectID: &subjectID}, backend.Span{})
	if err != nil {
		return false, err
	}
	listed := map[api.PortableGrant]bool{}
	for _, grant := range grants {
		if listed[grant] {
			continue
		}
		listed[grant] = true
		if slices.ContainsFunc(held, func(g backend.Grant) bool { return p.maySee(g.Tenant) && access.ViewGrant(g).Portable() == grant }) {
			continue
		}
		request := api.PermissionRequest{Permission: grant.Permission, AccessSubject: subject, AccessScope: grant.AccessScope}
		// Only an export is known to mean that a grant is not protected.
		if grant.Protected || p.Complete {
			request.Protected = &grant.Protected
		}
		forgotten, err := p.isForgotten(ctx, grant.OverGroup)
		if err == nil {
			err = p.ensureScope(ctx, grant.AccessScope)
		}
		if err == nil && !forgotten {
			_, err = actions.Nest(ctx, p.tx, api.PermissionGrant, &request)
		}
		if err != nil {
			return false, explain("the grant of "+string(grant.Permission), err)
		}
		changed = true
	}
	return changed, nil
}

// ensureScope makes the tenant and the project of a grant, where they are missing.
func (p *pass) ensureScope(ctx context.Context, scope api.AccessScope) error {
	if err := cmp.Or(p.ensureTenant(ctx, p.tx.At("tenant").Optional(scope.Tenant, validators.Label)), p.tx.Err()); err != nil || scope.Project == "" {
		return err
	}
	project, err := backend.OrNil(p.tx.Projects().Get(ctx, backend.ProjectFilter{Slug: new(validators.Fold(scope.Project))}))
	if project == nil && err == nil {
		_, err = actions.Nest(ctx, p.tx, api.ProjectCreate, &api.ProjectCreateRequest{Slug: scope.Project, Tenant: scope.Tenant})
	}
	return err
}

func (p *pass) link(ctx context.Context, account *backend.Account, identity api.PortableIdentity) (changed bool, err error) {
	held, err := p.tx.Identities().List(ctx, backend.IdentityFilter{UserID: &account.ID}, backend.Span{})
	if err != nil || slices.ContainsFunc(held, func(i backend.Identity) bool { return portableIdentity(i) == identity }) {
		return false, err
	}
	linked, err := actions.Nest(ctx, p.tx, api.IdentityLink, &api.IdentityLinkRequest{Username: account.Name, Provider: identity.Provider, Subject: identity.Subject})
	// At another issuer, the same subject is someone else.
	if err == nil && linked.Identity.Issuer != identity.Issuer {
		err = accountserver.CodeConflict.Errorf("the provider of that name has another issuer here")
	}
	return true, err
}

func portableIdentity(i backend.Identity) api.PortableIdentity {
	return api.PortableIdentity{Provider: i.Provider, Issuer: i.Issuer, Subject: i.Subject}
}

package sshca

import (
	"context"
	"slices"
	"strings"
	"time"

	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

// maxPrincipals is the most that OpenSSH reads from a certificate.
const maxPrincipals = 256

func viewGrant(g backend.SSHGrant) api.SSHGrant {
	return api.SSHGrant{
		ID: g.ID, CA: g.CA, Principals: g.Principals.V, OwnName: g.OwnName, Username: g.Username, Group: g.Group,
		ValidAfter: g.ValidAfter.Std(), ValidBefore: g.ValidBefore.Std(), MaxValidSeconds: g.MaxValidSeconds,
		MaxUses: g.MaxUses, Uses: g.Uses, Reason: g.Reason,
		CreatedAt: g.CreatedAt.Std(), LastUsedAt: g.LastUsedAt.Std(), RevokedAt: g.RevokedAt.Std(),
	}
}

// principals checks a list, and returns it sorted and without duplicates.
func principals(field actions.Field, names []string) []string {
	if len(names) > maxPrincipals {
		field.Fault("must have at most %d items", maxPrincipals)
		return nil
	}
	for i, name := range names {
		_, err := validators.SSHName(name)
		field.Index(i).Check(err)
	}
	return slices.Compact(slices.Sorted(slices.Values(names)))
}

func moment(field actions.Field, sent *time.Time) backend.Time {
	if sent == nil {
		return 0
	}
	checked, err := validators.Time(*sent)
	field.Check(err)
	return backend.TimeOf(checked)
}

func newGrant(tx *actions.Tx, request *api.SSHGrantCreateRequest) backend.SSHGrant {
	grant := backend.SSHGrant{
		ID: backend.NewID(), CreatedAt: backend.TimeOf(tx.Now), MaxUses: request.MaxUses, OwnName: request.OwnName,
		ValidAfter:      moment(tx.At("valid_after"), request.ValidAfter),
		ValidBefore:     moment(tx.At("valid_before"), request.ValidBefore),
		MaxValidSeconds: validity(tx.At("max_valid_seconds"), request.MaxValidSeconds, 0),
		Reason:          tx.At("reason").Take(validators.Text(request.Reason, maxReasonChars)),
	}
	grant.Principals.V = principals(tx.At("principals"), request.Principals)
	if len(request.Principals) == 0 && !request.OwnName {
		tx.At("principals").Fault("must have at least one item, unless own_name is set")
	}
	if grant.MaxUses < 0 {
		tx.At("max_uses").Fault("must not be negative")
	}
	if grant.ValidBefore != 0 && grant.ValidBefore <= max(grant.ValidAfter, grant.CreatedAt) {
		tx.At("valid_before").Fault("must be in the future, and after valid_after")
	}
	if (request.Username == "") == (request.Group == "") {
		tx.At("username").Fault("or group is required, and not both")
	}
	return grant
}

func createGrant(ctx context.Context, tx *actions.Tx, request *api.SSHGrantCreateRequest) (reply api.SSHGrantReply, err error) {
	grant := newGrant(tx, request)
	ca, err := requestedCA(ctx, tx, request.CA)
	if err != nil {
		return reply, err
	}
	grant.CA = ca.Name
	about := actions.Subject{Object: "ssh_grant:" + grant.ID}
	if request.Group != "" {
		group, err := access.FindGroup(ctx, tx, request.Group)
		if err != nil {
			return reply, actions.Missing("group", err)
		}
		grant.GroupID, grant.Group = group.ID, group.Name
	} else {
		if about.Account, err = tx.Accounts().ByName(ctx, validators.Fold(request.Username)); err != nil {
			return reply, actions.Missing("user", err)
		}
		grant.UserID, grant.Username = about.Account.ID, about.Account.Name
	}
	reply.Grant = viewGrant(grant)
	actions.Note(tx, about, nil, &reply.Grant)
	return reply, tx.SSHGrants().Insert(ctx, &grant)
}

func revokeGrant(ctx context.Context, tx *actions.Tx, request *api.SSHGrantRequest) (reply api.SSHGrantReply, err error) {
	grant, err := tx.SSHGrants().Get(ctx, backend.SSHGrantFilter{ID: &request.GrantID})
	if err != nil {
		return reply, actions.Missing("SSH grant", err)
	}
	err = endGrant(ctx, tx, grant)
	return api.SSHGrantReply{Grant: viewGrant(*grant)}, err
}

// endGrant revokes a grant and the certificates that rest on it.
func endGrant(ctx context.Context, tx *actions.Tx, grant *backend.SSHGrant) error {
	if grant.RevokedAt != 0 {
		return nil
	}
	about, err := subject(ctx, tx, "ssh_grant:"+grant.ID, grant.UserID)
	if err != nil {
		return err
	}
	before := viewGrant(*grant)
	grant.RevokedAt = backend.TimeOf(tx.Now)
	actions.Note(tx, about, &before, new(viewGrant(*grant)))
	if err := tx.SSHGrants().Update(ctx, grant); err != nil {
		return err
	}
	filter := backend.SSHCertificateFilter{CA: &grant.CA, UserID: backend.Given(grant.UserID), EndsAfter: stillAccepted(tx.Now)}
	return revokeWhere(ctx, tx, filter, "its grant was revoked", func(c backend.SSHCertificate) bool {
		return slices.Contains(c.GrantIDs.V, grant.ID)
	})
}

// grantsOf returns the grants that a user has itself or through a group, in the
// order of their ids. span bounds each of the two.
func grantsOf(ctx context.Context, tables backend.Tables, account *backend.Account, filter backend.SSHGrantFilter, span backend.Span) ([]backend.SSHGrant, error) {
	groupIDs, err := access.GroupsOf(ctx, tables, account)
	if err != nil {
		return nil, err
	}
	direct, throughGroups := filter, filter
	direct.UserID, throughGroups.GroupIDs = &account.ID, append([]string{}, groupIDs...)
	own, err := tables.SSHGrants().List(ctx, direct, span)
	if err != nil {
		return nil, err
	}
	shared, err := tables.SSHGrants().List(ctx, throughGroups, span)
	all := append(own, shared...)
	slices.SortFunc(all, func(a, b backend.SSHGrant) int { return strings.Compare(a.ID, b.ID) })
	return all, err
}

func (s *Service) listGrants(ctx context.Context, c *actions.Call, request *api.SSHGrantListRequest) (reply api.SSHGrantListReply, err error) {
	page, tables := c.Page(request.Page), s.pipeline.Read()
	filter := backend.SSHGrantFilter{
		AfterID: page.After, CA: backend.Given(c.At("ca").Optional(request.CA, validators.Label)),
		Group: backend.Given(validators.Fold(request.Group)),
	}
	account, err := s.listedUser(ctx, c, request.Username)
	if err != nil {
		return reply, err
	}
	var found []backend.SSHGrant
	if account == nil {
		found, err = tables.SSHGrants().List(ctx, filter, page.Span())
	} else {
		found, err = grantsOf(ctx, tables, account, filter, page.Span())
	}
	reply.Grants, reply.More = actions.Paginate(page, found, func(g backend.SSHGrant) string { return g.ID }, func(g backend.SSHGrant) api.SSHGrant {
		if !c.Manages() {
			g.Reason = ""
		}
		return viewGrant(g)
	})
	return reply, err
}

func followGroupDeletion(ctx context.Context, tx *actions.Tx, group *backend.Group) error {
	grants, err := tx.SSHGrants().List(ctx, backend.SSHGrantFilter{GroupIDs: []string{group.ID}}, backend.Span{})
	for i := 0; i < len(grants) && err == nil; i++ {
		err = endGrant(ctx, tx, &grants[i])
	}
	return err
}

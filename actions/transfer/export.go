package transfer

import (
	"cmp"
	"context"
	"slices"

	"github.com/go-json-experiment/json"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/actions/study"
	"accountserver/api"
	"accountserver/backend"
)

// pageImageBytes ends a page early, so that signatures cannot make it huge.
const pageImageBytes = 8 << 20

func (s *Service) export(ctx context.Context, c *actions.Call, request *api.UserExportRequest) (reply api.UserExportReply, err error) {
	page, tenants := c.Page(request.Page), c.Tenants(request.Tenant)
	if request.Hashes && !mayReadHashes(c, tenants) {
		return reply, actions.Lacks(accountserver.PermissionHashRead)
	}
	if err := c.Err(); err != nil {
		return reply, err
	}
	tables := s.pipeline.Read()
	found, err := tables.Accounts().Search(ctx, backend.AccountQuery{Tenants: tenants, After: page.AfterKey(), Limit: page.Span().Limit})
	if err != nil {
		return reply, err
	}
	// A mistyped tenant must not replace a good export with an empty one.
	if len(found) == 0 && request.Tenant != "" && len(tenants) == 1 {
		if count, err := tables.TenantRows().Count(ctx, backend.TenantFilter{Name: &tenants[0]}); err != nil {
			return reply, err
		} else if count == 0 {
			return reply, accountserver.CodeNotFound.Errorf("no such tenant")
		}
	}
	accounts, more := actions.Paginate(page, found,
		func(a *backend.Account) string { return a.Name }, func(a *backend.Account) *backend.Account { return a })
	reply.Users, reply.More = make([]api.PortableUser, 0, len(accounts)), more
	imageBytes := 0
	for i, account := range accounts {
		if imageBytes > pageImageBytes {
			reply.More = page.ResumeAfter(accounts[i-1].Name)
			break
		}
		user, withheld, err := s.exportUser(ctx, c, tables, account, request.Hashes)
		if err != nil {
			return reply, err
		}
		for _, consent := range user.Consents {
			imageBytes += len(consent.SignatureImage)
		}
		reply.Users, reply.Withheld = append(reply.Users, user), append(reply.Withheld, withheld...)
	}
	if request.Access && len(reply.Users) > 0 {
		withheld, err := addAccess(ctx, c, tables, reply.Users, request.Tenant != "")
		if err != nil {
			return reply, err
		}
		reply.Withheld = append(reply.Withheld, withheld...)
	}
	slices.Sort(reply.Withheld)
	reply.Withheld = slices.Compact(reply.Withheld)
	if request.Hashes && len(reply.Users) > 0 {
		entry := s.disclosure(c)
		if len(tenants) == 1 {
			entry.Tenant = tenants[0]
		}
		s.disclosures.Run(ctx, entry)
	}
	return reply, nil
}

// mayReadHashes takes tenants as Call.Tenants gives them.
func mayReadHashes(c *actions.Call, tenants []string) bool {
	if tenants == nil {
		tenants = []string{""}
	}
	return !slices.ContainsFunc(tenants, func(tenant string) bool { return !c.Caller.Can(accountserver.PermissionHashRead, tenant) })
}

func (s *Service) disclosure(c *actions.Call) backend.AuditEntry {
	return backend.AuditEntry{
		Time: backend.TimeOf(s.pipeline.Now()), Actor: c.Caller.Actor, Credential: c.Caller.Credential, Tenant: c.OwnTenant(),
		Call: c.Descriptor.Path, Outcome: "ok", Object: "credentials", RequestID: c.RequestID,
	}
}

// exportUser leaves it to its caller to check hash.read.
func (s *Service) exportUser(ctx context.Context, c *actions.Call, tables backend.Tables, account *backend.Account, hashes bool) (user api.PortableUser, withheld []string, err error) {
	if user, err = portable(account); err != nil {
		return user, nil, err
	}
	if hashes {
		if hashes, err = access.MayDisclose(ctx, c, tables, account, s.pipeline.Now()); err != nil {
			return user, nil, err
		} else if !hashes {
			withheld = append(withheld, "credentials")
		}
	}
	if hashes {
		user.PasswordHash = account.PasswordHash
		addResourcePasswords(&user, account)
		if user.Credentials, err = s.packCredentials(account); err != nil {
			return user, nil, err
		}
	}
	if !c.Caller.Can(accountserver.PermissionIdentifierRead, account.Tenant) {
		withheld = append(withheld, "identifiers")
	} else if user.Identifiers, err = nilIfEmpty(study.Identifiers(ctx, tables, account.ID)); err != nil {
		return user, nil, err
	}
	if !c.Caller.Can(accountserver.PermissionConsentRead, account.Tenant) {
		return user, append(withheld, "consents"), nil
	}
	user.Consents, err = nilIfEmpty(study.Consents(ctx, tables, account.ID))
	// The store breaks a tie by ids, which differ from server to server.
	slices.SortStableFunc(user.Consents, func(a, b api.ConsentRecord) int {
		return cmp.Or(a.SignedAt.Compare(b.SignedAt), cmp.Compare(a.Subpopulation, b.Subpopulation))
	})
	return user, withheld, err
}

func nilIfEmpty[T any](items []T, err error) ([]T, error) {
	if len(items) == 0 {
		return nil, err
	}
	return items, err
}

// portable returns an account without its credentials.
func portable(a *backend.Account) (api.PortableUser, error) {
	user, view := api.PortableUser{Expired: a.DisabledFor == backend.DisabledByExpiry}, actions.ViewUser(a)
	copyToPortable(&user, &view)
	for _, key := range a.Credentials.SSHKeys {
		user.SSHKeys = append(user.SSHKeys, string(key))
	}
	for _, r := range a.Resources {
		status := cmp.Or(r.ResumeStatus, r.Status)
		resource := api.PortableResource{
			ID: r.ID, Type: r.Type, Name: r.Name, ParentID: r.ParentID,
			Status: status, OwnerStatus: status != accountserver.ResourceActive && !r.Suspended,
			Shard: r.Shard, OriginalShard: r.OriginalShard, Description: r.Description, CreatedAt: r.CreatedAt.Std(),
		}
		// Settings and their changes have the same names, so a new type needs nothing here.
		settings, err := json.Marshal(r.Settings)
		if err == nil {
			err = json.Unmarshal(settings, &resource.ResourceChanges)
		}
		if err != nil {
			return user, err
		}
		user.Resources = append(user.Resources, resource)
	}
	return user, nil
}

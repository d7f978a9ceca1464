package bulk_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestEachAction(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		smtp := servers.StartSMTP(t, servers.SMTPOptions{TLS: "none"})
		s := h.Start(t, h.Options{Store: store, Config: smtp.Config() + `mail: {tenant_links: {acme: {invitation: "https://example.org/join?token={token}"}}}`})
		admin, desk := s.Admin(), s.Principal("acme", accountserver.PermissionUserRead, accountserver.PermissionUserWrite)
		u, foreign := enrol(t, admin, "u", "acme", 23), enrol(t, admin, "uf", "rival", 1)[0]
		h.Grant(t, admin, api.AccessSubject{Username: u[1]}, "", accountserver.PermissionAdmin)
		h.Must(t, admin, api.UserDisable, api.UserRequest{Username: u[2]})

		disable := matching(api.BulkDisable, "u*")
		h.Equal(t, "the preview", h.Must(t, desk, api.BulkPreview, disable), api.BulkPreviewReply{Count: 23, Usernames: u})
		h.Refused(t, desk, api.BulkStart, api.BulkStartRequest{BulkPreviewRequest: disable, Count: 22}, accountserver.CodeConflict, "count")
		h.Refused(t, s.Principal("acme", accountserver.PermissionUserWrite), api.BulkPreview, disable, accountserver.CodeForbidden)
		h.Must(t, desk.With(api.Options{DryRun: true}), api.BulkStart, api.BulkStartRequest{BulkPreviewRequest: disable, Count: 23})
		h.Equal(t, "bulk changes so far", len(h.Must(t, admin, api.BulkList, api.BulkListRequest{}).Bulks), 0)

		b := await(t, desk, start(t, desk.With(api.Options{Comment: "term is over"}), disable))
		h.Equal(t, "disabling", outcome(b), "done: 21 changed, 1 unchanged, 1 failed")
		h.Equal(t, "the failure", b.Failures[0].Username+" "+string(b.Failures[0].Code), u[1]+" forbidden")
		for name, status := range map[string]accountserver.UserStatus{u[22]: accountserver.UserInactive, u[1]: accountserver.UserActive, foreign: accountserver.UserActive} {
			h.Equal(t, name, h.GetUser(t, admin, name).Status, status)
		}
		entries := h.Must(t, admin, api.AuditSearch, api.AuditSearchRequest{Username: u[22], Call: api.UserDisable.Path}).Entries
		h.Equal(t, "the audit entry", fmt.Sprint(len(entries), " ", entries[0].Actor, " ", entries[0].Comment), "1 "+h.Must(t, desk, api.CallerGet, api.Empty{}).Actor+" term is over")

		colleague := s.Principal("acme", accountserver.PermissionAdmin)
		h.Refused(t, colleague, api.BulkGet, api.BulkRequest{BulkID: b.ID}, accountserver.CodeNotFound)
		h.Equal(t, "another's list", len(h.Must(t, colleague, api.BulkList, api.BulkListRequest{}).Bulks), 0)
		h.Equal(t, "the own list", h.Must(t, desk, api.BulkList, api.BulkListRequest{}).Bulks[0].ID, b.ID)
		h.Equal(t, "enabling", outcome(await(t, desk, start(t, desk, matching(api.BulkEnable, "u*")))), "done: 22 changed, 0 unchanged, 1 failed")

		expire, end := matching(api.BulkSetExpiry, "u002*"), s.Now().AddDate(1, 0, 0).UTC().Truncate(time.Second)
		h.Refused(t, desk, api.BulkPreview, expire, accountserver.CodeInvalid, "expires_at")
		expire.ExpiresAt = &end
		h.Equal(t, "setting the expiry", outcome(await(t, desk, start(t, desk, expire))), "done: 3 changed, 0 unchanged, 0 failed")
		h.Equal(t, "the expiry", h.GetUser(t, admin, u[21]).ExpiresAt, end)
		expire.ExpiresAt = new(time.Time)
		never, err := actions.EncodeRequest(api.BulkStartRequest{BulkPreviewRequest: expire, Count: 3}, api.Options{})
		h.Check(t, err)
		h.Check(t, desk.Post(api.BulkStart.Path, string(never)).Err)
		h.Equal(t, "removing the expiry", outcome(await(t, desk, h.Must(t, desk, api.BulkList, api.BulkListRequest{}).Bulks[3].ID)), "done: 3 changed, 0 unchanged, 0 failed")
		h.Equal(t, "the expiry afterwards", h.GetUser(t, admin, u[21]).ExpiresAt, time.Time{})

		h.Refused(t, admin, api.BulkPreview, matching(api.BulkInvite, foreign), accountserver.CodeConflict)
		h.Must(t, admin, api.UserResetPassword, api.UserResetPasswordRequest{Username: u[20]})
		h.Must(t, admin, api.UserUpdate, api.UserUpdateRequest{Username: u[21], Email: new("")})
		h.Equal(t, "inviting", outcome(await(t, desk, start(t, desk, matching(api.BulkInvite, "u002*")))), "done: 1 changed, 1 unchanged, 1 failed")
		h.Must(t, admin, api.APIKeyCreate, api.APIKeyCreateRequest{Name: "own", Username: u[19]})
		h.Equal(t, "inviting a user who is in use", outcome(await(t, desk, start(t, desk, matching(api.BulkInvite, u[19])))), "done: 0 changed, 1 unchanged, 0 failed")
		h.Eventually(t, func() error {
			if mails := smtp.Take(u[22] + "@example.net"); len(mails) != 1 || !strings.Contains(mails[0].Body, "/join?token=") {
				return fmt.Errorf("the mails are %v", mails)
			}
			return nil
		})

		bad := api.BulkPreviewRequest{Action: api.BulkDisable, Search: api.UserSearchRequest{Tenant: "not a tenant"}}
		h.Refused(t, admin, api.BulkPreview, bad, accountserver.CodeInvalid, "search.tenant")
		bad.Search = api.UserSearchRequest{Page: api.Page{Limit: 5}}
		h.Refused(t, admin, api.BulkPreview, bad, accountserver.CodeInvalid, "search")
		h.Equal(t, "nobody", outcome(await(t, desk, start(t, desk, matching(api.BulkDisable, "nobody")))), "done: 0 changed, 0 unchanged, 0 failed")
	})
}

func TestSeveralJobsOutlastARestartAndRepeatNothing(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{})
	h.CreateUser(t, s.Admin(), api.NewUser{Name: "u-first"})
	h.Grant(t, s.Admin(), api.AccessSubject{Username: "u-first"}, "", accountserver.PermissionAdmin)
	enrol(t, s.Admin(), "u", "", 1010)
	// The starter is among the users, and first by name.
	id := start(t, s.User("u-first"), matching(api.BulkDisable, "u*"))
	s.Restart()
	h.Equal(t, "the outcome", outcome(await(t, s.Admin(), id)), "done: 1011 changed, 0 unchanged, 0 failed")
}

func TestAGroupIsOneMoreFilter(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{})
	admin := s.Admin()
	u := enrol(t, admin, "u", "acme", 4)
	h.Must(t, admin, api.GroupCreate, api.GroupCreateRequest{Name: "class", Tenant: "acme"})
	h.Must(t, admin, api.GroupSetMembers, set("class", u[:2]...))
	disable := api.BulkPreviewRequest{Action: api.BulkDisable, Search: api.UserSearchRequest{Group: "class", Sort: "created_at", Descending: true}}
	h.Equal(t, "the preview, which is always by name", h.Must(t, admin, api.BulkPreview, disable).Usernames, u[:2])
	h.Refused(t, s.Principal("acme", accountserver.PermissionUserRead, accountserver.PermissionUserWrite), api.BulkPreview, disable, accountserver.CodeForbidden)
	h.Equal(t, "the outcome", outcome(await(t, admin, start(t, admin, disable))), "done: 2 changed, 0 unchanged, 0 failed")
	h.Equal(t, "another user", h.GetUser(t, admin, u[2]).Status, accountserver.UserActive)
	disable.Search.Group = "mistyped"
	h.Equal(t, "an unknown group's users", h.Must(t, admin, api.BulkPreview, disable).Count, 0)
}

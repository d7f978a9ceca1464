package actions

import (
	"context"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	"accountserver/backend/cache"
)

func TestWhoMayWriteToAUser(t *testing.T) {
	const write, forbidden, notFound = accountserver.PermissionUserWrite, accountserver.CodeForbidden, accountserver.CodeNotFound
	owner := Caller{Actor: "user:mira", UserID: "id-mira"}
	narrowed, enrolling := owner, owner
	narrowed.Only, enrolling.EnrolmentOnly = []accountserver.Permission{accountserver.PermissionUserRead}, true
	for name, c := range map[string]struct {
		caller *Caller
		target string
		want   accountserver.Code
	}{
		"a grant everywhere":                 {holding(write, ""), "tomas", ""},
		"a grant in the user's tenant":       {holding(write, "acme"), "mira", ""},
		"admin in the user's tenant":         {holding(accountserver.PermissionAdmin, "acme"), " MIRA", ""},
		"a grant in another tenant":          {holding(write, "other"), "mira", notFound},
		"a tenant's grant, a user of none":   {holding(write, "acme"), "tomas", notFound},
		"a grant, and no such user":          {holding(write, "acme"), "nobody", notFound},
		"another permission":                 {holding(accountserver.PermissionUserRead, ""), "mira", forbidden},
		"the owner":                          {&owner, "mira", ""},
		"another user":                       {&owner, "tomas", forbidden},
		"a user, and no such user":           {&owner, "nobody", forbidden},
		"the owner's narrowed key":           {&narrowed, "mira", forbidden},
		"the owner, who must enrol a factor": {&enrolling, "mira", forbidden},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t)
			_, typed := f.update(Input{Caller: c.caller}, c.target, "a")
			_, asJSON := f.endpoints[api.UserUpdate.Path].ServeJSON(t.Context(), Input{Caller: c.caller}, []byte(`{"username":"`+c.target+`","display_name":"a"}`))
			want(t, "typed", codeOf(typed), c.want)
			want(t, "as JSON", codeOf(asJSON), c.want)
			if c.want != "" {
				want(t, "runs of the action", f.prepares, 0)
				want(t, "audited refusals", f.audited(string(c.want)), 2)
			}
		})
	}
}

func TestTheTargetIsAuthorisedAgainInTheTransaction(t *testing.T) {
	f := newFixture(t)
	f.whilePreparing = func() {
		f.change(func(ctx context.Context, tx *Tx) error {
			account, err := tx.EditByID(ctx, "id-mira")
			account.Tenant = "other"
			return err
		})
	}
	_, err := f.update(Input{Caller: holding(accountserver.PermissionUserWrite, "acme")}, "mira", "a")
	want(t, "the answer", codeOf(err), accountserver.CodeNotFound)
	want(t, "changes", f.applies, 0)
}

func TestATypedRequestIsHeldToTheRulesOfJSON(t *testing.T) {
	f := newFixture(t)
	for _, text := range []string{"a\nb", "\xff"} {
		_, err := f.update(Input{Caller: System}, "mira", text)
		want(t, "the faults of display_name", len(Public(err).Fields["display_name"]), 1)
		_, err = f.update(Input{Caller: holding(accountserver.PermissionUserRead, "")}, "mira", text)
		want(t, "a caller who is not admitted", codeOf(err), accountserver.CodeForbidden)
	}
	want(t, "runs of the action", f.prepares, 0)
}

func TestACallerThatMayHaveBeenRevokedGetsUnavailable(t *testing.T) {
	f := newFixture(t)
	caller := holding(accountserver.PermissionUserRead, "")
	caller.Tags = []cache.Tag{"rights"}
	for changed, code := range map[cache.Tag]accountserver.Code{"rights": accountserver.CodeUnavailable, "user:tomas": ""} {
		stale := func(tags ...cache.Tag) bool { return len(tags) == 1 && tags[0] == changed }
		_, err := Serve(t.Context(), f.Pipeline, api.UserGet, Input{Caller: caller, Stale: stale}, &api.UserRequest{Username: "mira"})
		want(t, "after a change to "+string(changed), codeOf(err), code)
	}
}

func TestACallWithoutAnAccessRuleStopsTheStart(t *testing.T) {
	f := newFixture(t)
	open := api.UserSearch
	open.Access = api.Access{}
	HandleRead(f.Pipeline, open, func(context.Context, *Call, *api.UserSearchRequest) (reply api.UserSearchReply, err error) { return })
	if _, err := f.RegisteredEndpoints(); err == nil || !strings.Contains(err.Error(), "user/search has no access rule") {
		t.Errorf("got %v", err)
	}
}

func TestAWriteWithoutAnEffectOnItsTargetStopsTheStart(t *testing.T) {
	f := newFixture(t)
	silent := api.UserUnlock
	silent.Effect = ""
	HandleWrite(f.Pipeline, silent, func(context.Context, *Tx, *api.UserRequest) (reply api.UserLockReply, err error) { return })
	if _, err := f.RegisteredEndpoints(); err == nil || !strings.Contains(err.Error(), "user/unlock declares no effect") {
		t.Errorf("got %v", err)
	}
}

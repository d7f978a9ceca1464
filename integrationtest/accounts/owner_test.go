package accounts_test

import (
	"errors"
	"fmt"
	"net/http"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestOwnerIsHeldToItsAllowList(t *testing.T) {
	scenario(t, "owner_limits: {web: 2, alias: 1}", func(t *testing.T, s *h.Server, admin *h.Caller) {
		made := create(t, admin, "mira", mailbox("mira@example.org"), resource("web", "blog", resource("db", "posts")), resource("domain", "voss.example")).Resources
		box, site, db, domain := made[0].ID, made[1].ID, made[2].ID, made[3].ID
		mira := s.User("Mira")
		h.Check(t, mira.Post("user/update", `{"username":"mira","lang":"de","display_name":"M","first_name":"M","last_name":"V"}`).Err)
		h.Must(t, mira, api.ResourceCreate, add("mira", resource("web", "shop")))
		h.Must(t, mira, api.ResourceEmailAddAlias, api.AliasRequest{ResourceID: box, Addr: "one@example.org"})
		h.Must(t, mira, api.ResourceSetStatus, setStatus(db, "inactive"))
		h.Must(t, mira, api.ResourceSetStatus, setStatus(db, "active"))
		h.Must(t, admin, api.ResourceSetStatus, setStatus(db, "inactive"))
		before := h.GetUser(t, mira, "mira")

		self := func(fields string) string { return `{"username":"mira",` + fields + `}` }
		on := func(id, fields string) string { return `{"resource_id":"` + id + `"` + fields + `}` }
		for call, bodies := range map[string][]string{
			"user/update": {
				self(`"email":"a@example.net"`), self(`"email_verified":false`), self(`"uid":5000`), self(`"tenant":"acme"`), self(`"shard":"one"`),
				self(`"roles":[]`), self(`"expires_at":null`), self(`"expires_at":"2099-01-01T00:00:00Z"`), self(`"attributes":{"a":"b"}`),
			},
			"resource/create": {
				self(`"resources":[{"type":"web","name":"third"}]`), self(`"resources":[{"type":"domain","name":"mine.example"}]`),
				self(`"resources":[{"type":"dav","name":"files","shard":"one"}]`), self(`"resources":[{"type":"dav","name":"files","dav":{"homedir":"x"}}]`),
			},
			"resource/update": {
				on(box, `,"email":{"quota_limit":0}`), on(box, `,"email":{"maildir":"x"}`), on(box, `,"email":{"aliases":["a@example.org","b@example.org"]}`),
				on(site, `,"web":{"document_root":"x"}`), on(domain, `,"domain":{"accept_mail":true}`), on(db, `,"description":"x"`),
			},
			"resource/set_status":      {on(db, `,"status":"active"`)},
			"resource/delete":          {on(db, ""), on(site, ""), on(domain, "")},
			"resource/move":            {on(site, `,"shard":"one"`)},
			"resource/email/add_alias": {on(box, `,"addr":"two@example.org"`)},
		} {
			for _, body := range bodies {
				h.Equal(t, call+" "+body, mira.Post(call, body).Status, http.StatusForbidden)
			}
		}
		for _, call := range []string{"user/create", "user/search", "user/disable", "user/enable", "user/renew", "user/delete", "user/release_name", "resource/search", "audit/search", "events/list", "auth/check"} {
			h.Equal(t, call, mira.Post(call, `{"username":"mira"}`).Status, http.StatusForbidden)
		}
		h.Equal(t, "after the refusals", h.GetUser(t, admin, "mira"), before)

		h.Must(t, s.User("boss", h.AdminGroup), api.UserDisable, named("mira"))
		h.Refused(t, mira, api.UserGet, named("mira"), accountserver.CodeUnauthenticated)
		h.Must(t, admin, api.UserEnable, named("mira"))
		h.Refused(t, mira, api.ResourceSetStatus, setStatus(db, "active"), forbidden)
	})
}

func TestASitesSuspensionCoversItsChildren(t *testing.T) {
	scenario(t, "", func(t *testing.T, s *h.Server, admin *h.Caller) {
		made := create(t, admin, "mira", resource("web", "blog", resource("db", "posts"), resource("dav", "files"))).Resources
		site, db, login := made[0].ID, made[1].ID, made[2].ID
		mira := s.User("mira")
		h.Must(t, mira, api.ResourceSetStatus, setStatus(login, "inactive"))
		h.Must(t, admin, api.ResourceSetStatus, setStatus(site, "inactive"))
		h.Refused(t, mira, api.ResourceSetStatus, setStatus(login, "active"), forbidden)
		h.Refused(t, mira, api.ResourceDelete, byID(db), forbidden)
		h.Refused(t, mira, api.ResourceCreate, add("mira", api.NewResource{Type: "dav", Name: "more", ParentID: site}), forbidden, "resources[0].parent_id")

		h.Must(t, admin, api.ResourceSetStatus, setStatus(site, "active"))
		h.Must(t, mira, api.ResourceSetStatus, setStatus(login, "active"))
		h.Must(t, mira, api.ResourceDelete, byID(db))
	})
}

func TestAnothersAccountLooksLikeAMissingOne(t *testing.T) {
	scenario(t, "", func(t *testing.T, s *h.Server, admin *h.Caller) {
		create(t, admin, "mira")
		ida := create(t, admin, "ida", mailbox("ida@example.org"))
		existing := map[api.Target]string{api.TargetUser: "ida", api.TargetResource: ida.Resources[0].ID}
		mira, anonymous := s.User("mira"), s.Bearer("")
		for _, call := range api.Calls() {
			if call.Target == "" {
				continue
			}
			answer := func(c *h.Caller, target string) string {
				refusal, ok := errors.AsType[*accountserver.Error](c.Post(call.Path, fmt.Sprintf(`{%q:%q}`, call.Target, target)).Err)
				h.Equal(t, call.Path+" is refused", ok, true)
				return refusal.Error()
			}
			h.Equal(t, call.Path, answer(mira, existing[call.Target]), answer(mira, "missing"))
			h.Contains(t, answer(anonymous, existing[call.Target]), "unauthenticated")
		}
		h.Equal(t, "untouched", h.GetUser(t, admin, "ida"), ida)
	})
}

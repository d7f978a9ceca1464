package access_test

import (
	"errors"
	"net/http"
	"os"
	"strconv"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestMain(m *testing.M) { h.Main(m) }

// row is a call's body, and its outcome for no caller, another user, the owner,
// another tenant's administrator, a read-only key and an administrator. The body
// is about the user "owner" of the tenant "acme". Writes are dry runs if they can be.
type row struct{ call, outcomes, body string }

var (
	rows []row
	// fixtures make what rows need, and give values to the $NAMEs in their bodies.
	fixtures []func(t *testing.T, s *h.Server, values map[string]string)
)

func TestEveryCallHasARow(t *testing.T) {
	covered := map[string]bool{}
	for _, r := range rows {
		covered[r.call] = true
	}
	for _, call := range api.AllCalls() {
		if !covered[call.Path] {
			t.Errorf("%s has no row", call.Path)
		}
	}
}

func TestEveryCallWithEachCaller(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		s := h.Start(t, h.Options{Store: store, Config: "webauthn: {rp_id: example.org}\nacme: {email: ops@example.org}"})
		h.CreateTenant(t, s.Admin(), "acme")
		h.CreateUser(t, s.Admin(), api.NewUser{Name: "other", Tenant: "acme"})
		owner := h.CreateUser(t, s.Admin(), api.NewUser{Name: "owner", Tenant: "acme", Resources: []api.NewResource{{Type: "email", Name: "owner@example.org"}}})
		values := map[string]string{"MAILBOX": owner.Resources[0].ID, "PASSWORD": h.Password}
		for _, fixture := range fixtures {
			fixture(t, s, values)
		}
		readOnly := api.APIKeyCreateRequest{Name: "reader", Principal: "admin"}
		for _, permission := range accountserver.Permissions() {
			if strings.HasSuffix(string(permission), ".read") {
				readOnly.Permissions = append(readOnly.Permissions, permission)
			}
		}
		rival := s.Principal("rival", accountserver.PermissionAdmin)
		callers := []*h.Caller{
			s.Bearer(""), s.User("other"), s.User("owner"), rival,
			s.Bearer(h.Must(t, s.Admin(), api.APIKeyCreate, readOnly).Key), s.Admin(),
		}
		dry, internal := map[string]bool{}, map[string]bool{}
		for _, call := range api.AllCalls() {
			dry[call.Path], internal[call.Path] = call.Write && !call.SpendsCredential, call.Internal
		}
		for _, r := range rows {
			body := os.Expand(r.body, func(name string) string { return values[name] })
			if dry[r.call] {
				body = strings.TrimSuffix(`"dry_run":true,`+body, ",")
			}
			var got []string
			for _, caller := range callers {
				response := caller.Post(r.call, "{"+body+"}")
				if internal[r.call] {
					h.Equal(t, "the status of "+r.call+" over HTTP", response.Status, http.StatusNotFound)
					response = s.Invoke(caller, r.call, "{"+body+"}")
				}
				if _, refused := errors.AsType[*accountserver.Error](response.Err); !refused {
					h.Check(t, response.Err)
				}
				// A list that answers 200 must still hold nothing of the other tenant.
				for _, trace := range []string{"acme", `"owner"`, "owner@", owner.ID, values["MAILBOX"]} {
					if caller == rival && !strings.Contains(body, trace) && strings.Contains(string(response.Body), trace) {
						t.Errorf("%s {%s} shows %s to another tenant: %s", r.call, body, trace, response.Body)
					}
				}
				got = append(got, strconv.Itoa(response.Status))
			}
			if outcomes := strings.Join(got, " "); outcomes != r.outcomes {
				t.Errorf("%s {%s}: got %s, want %s", r.call, body, outcomes, r.outcomes)
			}
		}
	})
}

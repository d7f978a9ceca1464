package scim_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestMain(m *testing.M) { h.Main(m) }

const (
	userURN       = "urn:ietf:params:scim:schemas:core:2.0:User"
	groupURN      = "urn:ietf:params:scim:schemas:core:2.0:Group"
	enterpriseURN = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User"
)

var rosterPermissions = []accountserver.Permission{
	accountserver.PermissionUserRead, accountserver.PermissionUserWrite, accountserver.PermissionAccessRead, accountserver.PermissionAccessWrite,
}

// TestSCIM gives each scenario a tenant of its own, so that they share a server.
func TestSCIM(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		s := h.Start(t, h.Options{Store: store})
		for tenant, scenario := range map[string]func(*roster){
			"entra-users": entraUsers, "entra-groups": entraGroups, "entra-newer-forms": entraNewerForms, "okta-users": oktaUsers, "okta-groups": oktaGroups,
			"names": names, "lists": lists, "versions": versions, "deletion": deletion, "transaction": oneTransaction, "authority": authority,
			"entra-leavers": entraLeavers, "strangers": strangers, "expired": expired,
		} {
			t.Run(tenant, func(t *testing.T) { scenario(newRoster(t, s, tenant)) })
		}
	})
}

// roster is a SCIM client whose key is bound to one tenant.
type roster struct {
	*testing.T
	server *h.Server
	admin  *h.Caller
	caller *h.Caller
	tenant string
}

func newRoster(t *testing.T, s *h.Server, tenant string) *roster {
	return &roster{T: t, server: s, admin: s.Admin(), caller: s.Principal(tenant, rosterPermissions...), tenant: tenant}
}

func (r roster) as(caller *h.Caller) *roster {
	r.caller = caller
	return &r
}

func (r *roster) with(header, value string) *roster { return r.as(r.caller.WithHeader(header, value)) }

// reply is the body of a response, with its headers.
type reply struct {
	t      *testing.T
	header http.Header
	text   string
}

// send wants a status, and holds every reply to SCIM's form.
func (r *roster) send(method, path, body string, status int) reply {
	r.Helper()
	response := r.caller.WithHeader("Content-Type", "application/scim+json; charset=utf-8").Send(method, "/scim/v2"+path, body)
	if response.Status != status {
		r.Fatalf("%s %.200s %.300s: got %d %.500s (%v), want %d", method, path, body, response.Status, response.Body, response.Err, status)
	}
	got := reply{r.T, response.Header, string(response.Body)}
	if got.text != "" {
		h.Equal(r, "the content type", response.Header.Get("Content-Type"), "application/scim+json")
	}
	if status >= http.StatusBadRequest {
		got.has("schemas", `["urn:ietf:params:scim:api:messages:2.0:Error"]`, "status", fmt.Sprintf(`"%d"`, status))
	}
	return got
}

func (r *roster) get(path string) reply {
	r.Helper()
	return r.send("GET", path, "", 200)
}

func (r *roster) find(endpoint, filter string) reply {
	r.Helper()
	return r.get(endpoint + "?filter=" + url.QueryEscape(filter))
}

func (r *roster) patch(path string, status int, operations ...string) reply {
	r.Helper()
	return r.send("PATCH", path, `{"schemas":["urn:ietf:params:scim:api:messages:2.0:PatchOp"],"Operations":[`+strings.Join(operations, ",")+`]}`, status)
}

// user makes a user with more members in JSON, and returns its id.
func (r *roster) user(name string, more ...string) string {
	r.Helper()
	return r.send("POST", "/Users", object(append(more, `"userName":`+strconv.Quote(name))...), 201).id()
}

// group makes a group, and returns its id.
func (r *roster) group(name string, memberIDs ...string) string {
	r.Helper()
	return r.send("POST", "/Groups", object(`"displayName":`+strconv.Quote(name), `"members":`+members(memberIDs...)), 201).id()
}

func (r *roster) wantMembers(group string, names ...string) {
	r.Helper()
	var got []string
	for _, member := range h.Must(r, r.admin, api.GroupListMembers, api.GroupListMembersRequest{Group: group}).Members {
		got = append(got, member.Username)
	}
	h.Equal(r, "the members of "+group, got, names)
}

func (r *roster) stored(name string) accountserver.User {
	r.Helper()
	return h.GetUser(r, r.admin, name)
}

func object(members ...string) string { return "{" + strings.Join(members, ",") + "}" }

func members(ids ...string) string {
	items := make([]string, len(ids))
	for i, id := range ids {
		items[i] = fmt.Sprintf(`{"value":%q}`, id)
	}
	return "[" + strings.Join(items, ",") + "]"
}

// at returns the JSON at a path such as "emails/0/value", or "" if nothing is there.
func (r reply) at(path string) string {
	value := json.RawMessage(r.text)
	for step := range strings.SplitSeq(path, "/") {
		var members map[string]json.RawMessage
		var elements []json.RawMessage
		if i, err := strconv.Atoi(step); err == nil && json.Unmarshal(value, &elements) == nil && i < len(elements) {
			value = elements[i]
		} else if json.Unmarshal(value, &members) == nil {
			value = members[step]
		} else {
			return ""
		}
	}
	return string(value)
}

// has takes paths, each followed by the JSON that must be there.
func (r reply) has(pairs ...string) reply {
	r.t.Helper()
	for i := 0; i < len(pairs); i += 2 {
		if got := r.at(pairs[i]); got != pairs[i+1] {
			r.t.Errorf("%s is %s, want %s, in %.2000s", pairs[i], got, pairs[i+1], r.text)
		}
	}
	return r
}

// says wants an error of a scimType whose detail has these words.
func (r reply) says(scimType string, words ...string) {
	r.t.Helper()
	h.Equal(r.t, "the scimType of "+r.text, strings.Trim(r.at("scimType"), `"`), scimType)
	h.Contains(r.t, r.at("detail"), words...)
}

func (r reply) id() string { return strings.Trim(r.at("id"), `"`) }

// lists wants a page of resources that have these values of an attribute.
func (r reply) lists(attribute string, values ...string) reply {
	r.t.Helper()
	var got []string
	for i := 0; r.at(fmt.Sprint("Resources/", i)) != ""; i++ {
		got = append(got, strings.Trim(r.at(fmt.Sprint("Resources/", i, "/", attribute)), `"`))
	}
	h.Equal(r.t, "the page", got, values)
	return r.has("schemas", `["urn:ietf:params:scim:api:messages:2.0:ListResponse"]`, "itemsPerPage", strconv.Itoa(len(values)))
}

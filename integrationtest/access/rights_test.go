package access_test

import (
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// longestDelay outlasts any delay of the throttle.
const longestDelay = 5 * time.Minute

// TestRights shares one server, since a start costs more than all its steps. The
// last step takes the administrator's key away.
func TestRights(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		s := h.Start(t, h.Options{Store: store})
		for _, step := range []func(*testing.T, *h.Server){
			panelOfOneTenant, keyExpiryAndLastUse, narrowedKeyStaysNarrow, projectRoles, tenantMove, reusedName,
			ownListAsContact, chainOfMailboxes, moveGainsNothing, knownCallerCostsNoQuery, mutualDemotion,
		} {
			step(t, s)
		}
	})
}

func keyOf(t *testing.T, s *h.Server, username string, permissions ...accountserver.Permission) *h.Caller {
	t.Helper()
	return s.Bearer(h.Must(t, s.Admin(), api.APIKeyCreate, api.APIKeyCreateRequest{Name: "test", Username: username, Permissions: permissions}).Key)
}

func rightsOf(t *testing.T, c *h.Caller) (rights []string) {
	t.Helper()
	for _, right := range h.Must(t, c, api.CallerGet, api.Empty{}).Rights {
		rights = append(rights, fmt.Sprintf("%s %s/%s", right.Permission, right.Tenant, right.Project))
	}
	return rights
}

func keyExpiryAndLastUse(t *testing.T, s *h.Server) {
	admin := s.Admin()
	h.CreateUser(t, admin, api.NewUser{Name: "kim"})
	made := h.Must(t, admin, api.APIKeyCreate, api.APIKeyCreateRequest{Name: "x", Username: "kim", ExpiresAt: s.Now().Add(3 * time.Hour)})
	key, id := s.Bearer(made.Key), fmt.Sprintf(`"id":%q`, made.ID)
	use := func() time.Time {
		t.Helper()
		post(t, key, 200, "caller/get", "")
		return h.Must(t, admin, api.APIKeyGet, api.APIKeyRequest{ID: made.ID}).APIKey.LastUsedAt
	}
	s.Advance(s.Now().Truncate(time.Hour).Add(70 * time.Minute).Sub(s.Now()))
	first := use()
	h.Equal(t, "only the hour is kept", first, first.Truncate(time.Hour))
	h.Equal(t, "the first use is recorded", made.APIKey.LastUsedAt.IsZero() && !first.IsZero(), true)
	s.Advance(time.Minute)
	h.Equal(t, "last use within the hour", use(), first)
	s.Advance(time.Hour)
	h.Equal(t, "last use moves after the hour", use().After(first), true)

	post(t, admin, 200, "apikey/update", id+`,"disabled":true`)
	post(t, key, 401, "caller/get", "")
	post(t, admin, 200, "apikey/update", id+`,"disabled":false`)
	child := s.Bearer(h.Must(t, key, api.APIKeyCreate, api.APIKeyCreateRequest{Name: "y", Username: "kim"}).Key)
	post(t, child, 200, "caller/get", "")
	s.Advance(2 * time.Hour)
	post(t, key, 401, "caller/get", "")
	post(t, child, 401, "caller/get", "")
	h.Lacks(t, s.Dump(), made.Key)
}

func narrowedKeyStaysNarrow(t *testing.T, s *h.Server) {
	h.CreateUser(t, s.Admin(), api.NewUser{Name: "chief"})
	h.Grant(t, s.Admin(), api.AccessSubject{Username: "chief"}, "", "user.write", "audit.read")
	narrow := keyOf(t, s, "chief", "user.write")
	post(t, narrow, 200, "user/update", `"username":"chief","lang":"fi"`)
	post(t, narrow, 403, "user/reset_password", `"username":"chief"`)
	post(t, narrow, 403, "user/update", `"username":"chief","email":"mine@example.net"`)
	post(t, narrow, 200, "user/change_password", credentialsOf("chief", h.Password)+fmt.Sprintf(`,"cur_password":%q`, h.Password))
	post(t, s.Principal("", "user.write"), 403, "user/reset_password", `"username":"chief"`)
	post(t, keyOf(t, s, "chief"), 200, "user/reset_password", `"username":"chief"`)
}

func projectRoles(t *testing.T, s *h.Server) {
	admin := s.Admin()
	h.CreateTenant(t, admin, "lab")
	h.CreateUser(t, admin, api.NewUser{Name: "lead", Tenant: "lab"})
	h.CreateUser(t, admin, api.NewUser{Name: "hand", Tenant: "lab"})
	lead, hand := keyOf(t, s, "lead"), keyOf(t, s, "hand")
	mayWrite := func(project string) bool {
		t.Helper()
		return h.Must(t, admin, api.PermissionCheck, api.PermissionRequest{
			Permission: "project.write", AccessSubject: api.AccessSubject{Username: "hand"}, AccessScope: api.AccessScope{Project: project},
		}).Allowed
	}
	post(t, admin, 200, "project/create", `"slug":"atlas","tenant":"lab"`)
	post(t, admin, 200, "project/create", `"slug":"vault","tenant":"lab"`)
	post(t, admin, 200, "group/create", `"name":"crew","tenant":"lab"`)
	post(t, admin, 200, "group/add_member", `"group":"crew","username":"hand"`)
	post(t, admin, 200, "project/set_role", `"project":"atlas","username":"lead","role":"admin"`)
	post(t, lead, 200, "project/set_role", `"project":"atlas","group":"crew","role":"writer"`)
	h.Equal(t, "may write", []bool{mayWrite("atlas"), mayWrite("vault")}, []bool{true, false})
	h.Equal(t, "projects listed", len(h.Must(t, hand, api.ProjectList, api.AccessListRequest{}).Projects), 1)
	post(t, hand, 404, "project/get", `"project":"vault"`)
	post(t, hand, 403, "project/set_role", `"project":"atlas","username":"hand","role":"admin"`)
	post(t, lead, 404, "project/set_role", `"project":"vault","username":"lead","role":"admin"`)
	post(t, lead, 403, "permission/grant", `"username":"lead","permission":"access.write","tenant":"lab"`)
	post(t, lead, 404, "apikey/create", `"username":"hand","name":"x"`)
	post(t, admin, 200, "group/update", `"group":"crew","disabled":true`)
	h.Equal(t, "may write through a disabled group", mayWrite("atlas"), false)
	post(t, hand, 403, "project/get", `"project":"atlas"`)
	post(t, admin, 200, "project/delete", `"project":"atlas"`)
	post(t, admin, 200, "project/create", `"slug":"atlas","tenant":"lab"`)
	post(t, lead, 403, "project/get", `"project":"atlas"`)
}

// empower makes a user of a new tenant, with a grant, a group and a role there.
func empower(t *testing.T, s *h.Server, name, tenant string) *h.Caller {
	t.Helper()
	admin := s.Admin()
	h.CreateTenant(t, admin, tenant)
	h.CreateUser(t, admin, api.NewUser{Name: name, Tenant: tenant})
	h.Must(t, admin, api.GroupCreate, api.GroupCreateRequest{Name: tenant, Tenant: tenant})
	h.Must(t, admin, api.GroupAddMember, api.GroupMemberRequest{Group: tenant, Username: name})
	h.Must(t, admin, api.ProjectCreate, api.ProjectCreateRequest{Slug: tenant, Tenant: tenant})
	h.Must(t, admin, api.ProjectSetRole, api.ProjectSetRoleRequest{Project: tenant, AccessSubject: api.AccessSubject{Username: name}, Role: accountserver.RoleViewer})
	h.Grant(t, admin, api.AccessSubject{Group: tenant}, tenant, "audit.read")
	h.Grant(t, admin, api.AccessSubject{Username: name}, tenant, "user.read")
	key := keyOf(t, s, name)
	h.Equal(t, "rights", len(rightsOf(t, key)), 4)
	return key
}

func tenantMove(t *testing.T, s *h.Server) {
	key, left, joined := empower(t, s, "nomad", "north"), s.Principal("north", "admin"), s.Principal("south", "admin")
	h.Grant(t, s.Admin(), api.AccessSubject{Username: "nomad"}, "", "wiki.edit")
	post(t, left, 200, "user/get", `"username":"nomad"`)
	post(t, s.Admin(), 400, "user/update", `"username":"nomad","tenant":"nowhere"`)
	post(t, s.Admin(), 200, "user/update", `"username":"nomad","tenant":"south"`)
	h.Equal(t, "rights after the move", rightsOf(t, key), []string{"wiki.edit /"})
	post(t, left, 404, "user/get", `"username":"nomad"`)
	post(t, joined, 200, "user/get", `"username":"nomad"`)
}

func reusedName(t *testing.T, s *h.Server) {
	admin, key := s.Admin(), empower(t, s, "heir", "east")
	session := signIn(t, s, admin, "heir", h.Password)
	post(t, session, 200, "caller/get", "")
	post(t, admin, 200, "user/delete", `"username":"heir"`)
	post(t, admin, 200, "user/release_name", `"username":"heir"`)
	h.CreateUser(t, admin, api.NewUser{Name: "heir", Tenant: "east"})
	post(t, key, 401, "caller/get", "")
	post(t, session, 401, "caller/get", "")
	h.Equal(t, "rights of the new user", rightsOf(t, signIn(t, s, admin, "heir", h.Password)), nil)
	h.Equal(t, "its keys", len(h.Must(t, admin, api.APIKeyList, api.APIKeyListRequest{Username: "heir"}).APIKeys), 0)
	h.Equal(t, "members", len(h.Must(t, admin, api.GroupListMembers, api.GroupListMembersRequest{Group: "east"}).Members), 0)
}

// knownCallerCostsNoQuery hides the tables that a query would need.
func knownCallerCostsNoQuery(t *testing.T, s *h.Server) {
	known, unknown, db := empower(t, s, "regular", "west"), keyOf(t, s, "regular"), s.OpenSQL()
	rename := func(statement string) {
		for _, table := range []string{"api_keys", "grants", "group_members", "user_groups", "project_roles", "principals"} {
			_, err := db.ExecContext(t.Context(), fmt.Sprintf(statement, table))
			h.Check(t, err)
		}
	}
	post(t, known, 200, "user/search", "")
	rename("ALTER TABLE %[1]s RENAME TO hidden_%[1]s")
	post(t, known, 200, "user/search", "")
	h.Equal(t, "a new caller needs the tables", unknown.Post("user/search", "{}").Status >= 500, true)
	rename("ALTER TABLE hidden_%[1]s RENAME TO %[1]s")
}

func mutualDemotion(t *testing.T, s *h.Server) {
	names, keys := []string{"castor", "pollux"}, make([]*h.Caller, 2)
	for i, name := range names {
		h.CreateUser(t, s.Admin(), api.NewUser{Name: name})
		h.Grant(t, s.Admin(), api.AccessSubject{Username: name}, "", "admin")
		keys[i] = keyOf(t, s, name)
	}
	post(t, s.Admin(), 200, "principal/delete", `"principal":"admin"`)
	for _, way := range []struct{ call, undo, body string }{
		{"permission/revoke", "permission/grant", `"username":%q,"permission":"admin"`},
		{"user/disable", "user/enable", `"username":%q`},
	} {
		// Each demotes itself in one round, and the other in the next.
		for round := range 6 {
			var demoted [2]bool
			var running sync.WaitGroup
			for i, key := range keys {
				target := (i + round) % 2
				running.Go(func() {
					demoted[target] = key.Post(way.call, "{"+fmt.Sprintf(way.body, names[target])+"}").Status == 200
				})
			}
			running.Wait()
			if demoted[0] == demoted[1] {
				t.Fatalf("%s: demoted %v, want exactly one", way.call, demoted)
			}
			loser := slices.Index(demoted[:], true)
			post(t, keys[1-loser], 200, way.undo, fmt.Sprintf(way.body, names[loser]))
		}
	}
}

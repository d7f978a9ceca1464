package soak_test

import (
	"maps"
	"net/http"
	"net/http/httptest"
	"reflect"
	"slices"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	"accountserver/integrationtest/harness"
)

const sshKey = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIFzOqtnCAsI2zYyXcpCoROPy8KFamzGJIg2+D5Eh6wzS"

func TestHostileValuesInEveryFieldOfEveryCall(t *testing.T) {
	harness.EachStore(t, func(t *testing.T, store harness.Store) {
		s := harness.Start(t, harness.Options{Store: store})
		admin, random, key := s.Admin(), newRandom(), s.AdminKey()
		known := furnish(t, admin)
		sample := func(values []string, n int) []string {
			values = slices.Clone(values)
			random.Shuffle(len(values), func(i, j int) { values[i], values[j] = values[j], values[i] })
			return values[:min(n, len(values))]
		}
		var sent, accepted int
		for _, call := range api.Calls() {
			// The short form leaves to the SQL stores what LDAP does not hold.
			if store.Name == "ldap" && rounds <= shortRounds && call.Target == "" {
				continue
			}
			for _, f := range known.fieldsOfCall(call) {
				for _, value := range append(sample(f.suited, max(2, rounds/2)), sample(wrongTypes, max(1, rounds/3))...) {
					response := admin.Post(call.Path, f.around(value))
					reply := string(response.Body)
					if sent++; response.Status == http.StatusOK {
						accepted++
					}
					leaks := f.secret && strings.Contains(reply, marker) || strings.Contains(reply, harness.Password) || strings.Contains(reply, key)
					if leaks || response.Status == 0 || response.Status >= 500 {
						t.Errorf("%s with %.60q in %s: %d %.300s %v", call.Path, value, f.path, response.Status, reply, causeOf(s, response))
					}
				}
			}
		}
		t.Logf("%d requests, of which %d were accepted", sent, accepted)
		if accepted < sent/50 {
			t.Error("the bodies are too implausible to get far")
		}
		harness.GetUser(t, admin, fixture)
		harness.Lacks(t, s.Log(), "panic", harness.Password, key)
	})
}

// causeOf finds a request's lines in the log.
func causeOf(s *harness.Server, response harness.Response) []string {
	id := response.Header.Get(api.HeaderRequestID)
	if id == "" {
		return []string{response.Err.Error()}
	}
	return slices.DeleteFunc(strings.Split(s.Log(), "\n"), func(line string) bool { return !strings.Contains(line, id) })
}

// furnish makes the things that plausible requests name.
func furnish(t *testing.T, admin *harness.Caller) texts {
	site := httptest.NewTLSServer(http.NotFoundHandler())
	t.Cleanup(site.Close)
	user := harness.CreateUser(t, admin, api.NewUser{Name: fixture, Email: "soak@example.org", Resources: []api.NewResource{mailbox(fixture)}})
	for _, call := range []api.Descriptor{
		api.TenantCreate.Descriptor, api.GroupCreate.Descriptor, api.ProjectCreate.Descriptor, api.PrincipalCreate.Descriptor, api.SSHCACreate.Descriptor,
	} {
		harness.Check(t, admin.Post(call.Path, texts{}.plausible(call.Request, "")).Err)
	}
	return texts{
		"resource_id": user.Resources[0].ID, "email": user.Email, "addr": "alias@example.org", "url": site.URL, "public_key": sshKey,
		"password": harness.Password, "cur_password": harness.Password, "permission": string(accountserver.PermissionUserRead),
	}
}

// fieldsOfCall makes each write a dry run if it may be, so that every request meets the same data.
func (known texts) fieldsOfCall(call api.Descriptor) []field {
	if strings.HasSuffix(call.Path, "/create") {
		known = maps.Clone(known)
		known["name"], known["slug"] = "fresh", "fresh"
	}
	base, whole := known.required(call.Request), field{around: func(body string) string { return body }}
	if !call.Write {
		return known.fieldsOf(call.Request, base, whole, nil)
	}
	if !call.SpendsCredential {
		base["dry_run"] = "true"
	}
	options := slices.DeleteFunc(known.fieldsOf(reflect.TypeFor[api.Options](), base, whole, nil), func(f field) bool { return f.path == ".dry_run" })
	return append(known.fieldsOf(call.Request, base, whole, nil), options...)
}

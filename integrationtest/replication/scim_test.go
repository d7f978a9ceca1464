package replication

import (
	"encoding/json"
	"net/url"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	"accountserver/integrationtest/harness"
)

func TestAFollowerServesSCIM(t *testing.T) {
	eachFollower(t, func(t *testing.T, leader, follower *node) {
		send := func(method, path, body string, status int) (reply struct{ ID, SCIMType string }) {
			t.Helper()
			response := follower.admin().Send(method, "/scim/v2"+path, body)
			harness.Equal(t, method+" "+path+": "+string(response.Body), response.Status, status)
			if len(response.Body) > 0 {
				harness.Check(t, json.Unmarshal(response.Body, &reply))
			}
			return reply
		}
		id := send("POST", "/Users", `{"userName":"Ines@example.net","addresses":[{"formatted":"Kai 4\nBergen"}]}`, 201).ID
		harness.Equal(t, "the id at the leader", harness.GetUser(t, leader.admin(), "ines@example.net").ID, id)
		harness.Eventually(t, func() error {
			found := follower.admin().Get("/scim/v2/Users?filter=" + url.QueryEscape(`userName eq "ines@example.net"`))
			return expect("found", strings.Contains(string(found.Body), `"userName":"Ines@example.net"`), true)
		})
		harness.Equal(t, "a second one", send("POST", "/Users", `{"userName":"ines@example.net"}`, 409).SCIMType, "uniqueness")
		harness.Equal(t, "no JSON", send("POST", "/Users", `{`, 400).SCIMType, "invalidSyntax")
		harness.Equal(t, "an old version", follower.admin().WithHeader("If-Match", `W/"0"`).Send("DELETE", "/scim/v2/Users/"+id, "").Status, 412)

		// The follower forgets the rights of a member who leaves.
		group := "/Groups/" + send("POST", "/Groups", `{"displayName":"Readers","members":[{"value":"`+id+`"}],"padding":"`+strings.Repeat("x", 1<<20)+`"}`, 201).ID
		harness.Grant(t, leader.admin(), api.AccessSubject{Group: "readers"}, "", accountserver.PermissionUserRead)
		ines := follower.as(follower.Ticket("ines@example.net"))
		reads := func(status int) {
			t.Helper()
			harness.Eventually(t, func() error {
				return expect("reading another", ines.Post("user/get", `{"username":"mira"}`).Status, status)
			})
		}
		reads(200)
		send("PATCH", group, `{"Operations":[{"op":"Remove","path":"members","value":[{"value":"`+id+`"}]}]}`, 204)
		reads(403)
		send("PATCH", "/Users/"+id, `{"Operations":[{"op":"replace","value":{"active":false}}]}`, 200)
		reads(401)
	})
}

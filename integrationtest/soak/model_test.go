package soak_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"accountserver/integrationtest/harness"
)

// moves are the calls of the model test. Each word with a $ is drawn from
// choices, which are few so that calls collide.
var moves = []struct{ call, body string }{
	{"user/create", `{"user":{"name":"$user","email":"$addr","display_name":"$text","resources":[$resource]}}`},
	{"user/create", `{"user":{"name":"$user","attributes":{"$key":"$text"},"roles":["b","a"]}}`},
	{"user/get", `{"username":"$user"}`},
	{"user/update", `{"username":"$user","$field":"$text"}`},
	{"user/update", `{"username":"$user","email":"$addr","dry_run":$bool}`},
	{"user/update", `{"username":"$user","attributes":{"$key":$value},"if_version":$number}`},
	{"user/update", `{"username":"$user","attributes":{"$key":$value}}`},
	{"user/$verb", `{"username":"$user"}`},
	{"user/release_name", `{"username":"$user"}`},
	{"user/search", `{"pattern":"~$pattern","limit":$number}`},
	{"user/search", `{"pattern":"~*","attributes":{"$key":"$text"}}`},
	{"user/search", `{"email":"$addr"}`},
	{"resource/create", `{"username":"$user","resources":[$resource]}`},
	{"resource/create", `{"username":"$user","resources":[$resource,$resource]}`},
	{"resource/get", `{"resource_id":"$id"}`},
	{"resource/update", `{"resource_id":"$id","description":"$text"}`},
	{"resource/set_status", `{"resource_id":"$id","status":"$status"}`},
	{"resource/move", `{"resource_id":"$id","shard":"s$number"}`},
	{"resource/delete", `{"resource_id":"$id"}`},
	{"resource/email/$alias", `{"resource_id":"$id","addr":"$addr"}`},
	{"resource/check_availability", `{"type":"email","name":"$addr"}`},
	{"resource/search", `{"pattern":"~$pattern","status":"$status"}`},
	{"resource/search", `{"addr":"$addr"}`},
}

// choices has ~ for a prefix that keeps each run's names apart, and <N> for the
// id of the Nth resource that was seen.
var choices = map[string][]string{
	"user":    {"~ann", "~ANN", "~a_n", "~bob@example.org"},
	"addr":    {"~a@example.org", "~A@example.org", "~b@example.org", "~a@bücher.example", "~a_b@example.org"},
	"text":    {"x", "X", "", "x ", "é", "e", "a  b", `*()\\,=+%_'`, "😀"},
	"value":   {"null", `"$text"`},
	"key":     {"k", "K", "k2"},
	"field":   {"display_name", "first_name", "last_name"},
	"bool":    {"false", "true"},
	"number":  {"1", "2", "3"},
	"verb":    {"disable", "enable", "renew", "delete"},
	"alias":   {"add_alias", "delete_alias"},
	"pattern": {"*", "a*", "a_*", "A*n", "%", "*@example.org"},
	"status":  {"active", "inactive", "readonly", "archived"},
	"id":      {"<0>", "<1>", "<2>", "<3>"},
	"resource": {
		`{"type":"email","name":"$addr"}`,
		`{"type":"email","name":"$addr","email":{"aliases":["$addr","$addr"]}}`,
		`{"type":"list","name":"$addr","list":{"admins":["$addr"],"public":$bool}}`,
		`{"type":"web","name":"~site$number","resources":[{"type":"db","name":"~db$number"},{"type":"dav","name":"~dav$number"}]}`,
	},
}

func draw(t *rapid.T, template string) string {
	return os.Expand(template, func(word string) string { return draw(t, rapid.SampledFrom(choices[word]).Draw(t, word)) })
}

// replica is one store, with the ids that it has given out in this run.
type replica struct {
	name  string
	admin *harness.Caller
	ids   []string
}

// The model is SQLite with no cache: every store, with the cache, must answer as it does.
func TestStoresAnswerAlike(t *testing.T) {
	for name, value := range map[string]int{"rapid.seed": seed, "rapid.checks": 3 * rounds, "rapid.nofailfile": 1} {
		harness.Check(t, flag.Set(name, strconv.Itoa(value)))
	}
	t.Parallel()
	// One shard to choose from, since the choice among several is random.
	const config = "shards: {available: {email: [s1], list: [s1], web: [s1]}, allowed: {email: [s1, s2], list: [s1, s2], web: [s1, s2]}}\nlog: {level: warn}\n"
	replicas := []*replica{{name: "the model", admin: harness.Start(t, harness.Options{Config: config + "cache: {enabled: false}"}).Admin()}}
	for _, store := range harness.Stores {
		replicas = append(replicas, &replica{name: store.Name + store.Variant, admin: harness.Start(t, harness.Options{Store: store, Config: config}).Admin()})
	}
	var runs, calls, successes int
	rapid.Check(t, func(t *rapid.T) {
		runs++
		for _, r := range replicas {
			r.ids = nil
		}
		play := func(call, body string) {
			body = strings.ReplaceAll(body, "~", fmt.Sprintf("m%dx", runs))
			t.Log(call, body)
			status, want := replicas[0].answer(t, call, body)
			if calls++; status == http.StatusOK {
				successes++
			}
			for _, r := range replicas[1:] {
				if _, got := r.answer(t, call, body); !cmp.Equal(want, got) {
					t.Fatalf("%s %s (-model +%s):\n%s", call, body, r.name, cmp.Diff(want, got))
				}
			}
		}
		play("user/create", `{"user":{"name":"~ann","resources":[{"type":"email","name":"~ann@example.org"},{"type":"web","name":"~w","resources":[{"type":"db","name":"~d"}]}]}}`)
		for range 40 {
			move := rapid.SampledFrom(moves).Draw(t, "move")
			play(draw(t, move.call), draw(t, move.body))
		}
		play("user/search", `{"pattern":"~*"}`)
	})
	if successes < calls/4 {
		t.Fatalf("only %d of %d calls succeeded, so little was compared", successes, calls)
	}
}

func (r *replica) answer(t *rapid.T, call, body string) (int, any) {
	for i, id := range r.ids {
		body = strings.ReplaceAll(body, fmt.Sprintf("<%d>", i), id)
	}
	response := r.admin.Post(call, body)
	var reply any
	if err := json.Unmarshal(response.Body, &reply); err != nil || response.Status >= 500 {
		t.Fatalf("%s on %s: %v", call, r.name, response.Err)
	}
	return response.Status, r.normalise(reply)
}

// normalise takes out what is random or depends on the time, and numbers the ids of resources.
func (r *replica) normalise(value any) any {
	switch value := value.(type) {
	case map[string]any:
		if id, ok := value["id"].(string); ok && value["type"] == nil {
			delete(value, "id")
		} else if ok && !slices.Contains(r.ids, id) {
			r.ids = append(r.ids, id)
		}
		for key, member := range value {
			if strings.HasSuffix(key, "_at") || slices.Contains([]string{"request_id", "uid", "next_cursor"}, key) {
				member = "present"
			}
			value[key] = r.normalise(member)
		}
	case []any:
		for i, item := range value {
			value[i] = r.normalise(item)
		}
	case string:
		for i, id := range r.ids {
			value = strings.ReplaceAll(value, id, fmt.Sprintf("<%d>", i))
		}
		return maildirSuffix.ReplaceAllString(value, "+digest")
	}
	return value
}

// maildirSuffix comes from a user's id, and keeps its maildir apart from an earlier holder's.
var maildirSuffix = regexp.MustCompile(`\+[0-9a-f]{16}$`)

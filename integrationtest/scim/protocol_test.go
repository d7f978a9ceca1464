package scim_test

import (
	"fmt"
	"net/url"
	"strings"
	"testing"

	h "accountserver/integrationtest/harness"
)

func TestProtocol(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{})
	t.Run("discovery", func(t *testing.T) { discovery(newRoster(t, s, "discovery")) })
	t.Run("faults", func(t *testing.T) { faults(newRoster(t, s, "faults")) })
	t.Run("limits", func(t *testing.T) { limits(newRoster(t, s, "limits")) })
}

func discovery(r *roster) {
	r.get("/ServiceProviderConfig").has("patch/supported", "true", "etag/supported", "true", "filter", `{"supported":true,"maxResults":1000}`,
		"bulk/supported", "false", "sort/supported", "false", "authenticationSchemes/0/type", `"oauthbearertoken"`)
	r.get("/ResourceTypes").lists("endpoint", "/Users", "/Groups")
	r.get("/ResourceTypes/User").has("schemaExtensions", `[{"schema":"`+enterpriseURN+`","required":false}]`)
	r.get("/Schemas/").lists("id", userURN, groupURN, enterpriseURN)
	r.get("/Schemas/"+userURN).has("attributes/0/name", `"userName"`, "attributes/0/required", "true", "attributes/0/uniqueness", `"server"`)
	r.send("GET", "/Schemas/urn:other", "", 404)
	r.send("GET", "/Schemas?filter=id+pr", "", 403)
	r.send("POST", "/Schemas", "{}", 405)
	r.send("GET", "", "", 404)
	r.send("POST", "/Bulk", "{}", 501)
	h.Equal(r, "Allow", r.send("DELETE", "/Users", "", 405).header.Get("Allow"), "GET, POST")
}

func faults(r *roster) {
	for body, want := range map[string][]string{
		``: {"invalidSyntax", "object"}, `[]`: {"invalidSyntax", "object"}, `{"userName":"a","userName":"b"}`: {"invalidSyntax", "repeats"},
		"{\"userName\":\"caf\xe9\"}": {"invalidSyntax", "UTF-8"}, `{}`: {"invalidValue", "userName is required"},
		`{"userName":"two words"}`: {"invalidValue", "userName must"}, `{"userName":["a"]}`: {"invalidValue", "userName must be a string"},
		`{"userName":"fay","active":"maybe"}`:               {"invalidValue", "active must be true or false"},
		`{"userName":"fay","emails":[{"value":"fay"}]}`:     {"invalidValue", "emails "},
		`{"userName":"fay","preferredLanguage":"klingon!"}`: {"invalidValue", "preferredLanguage must"},
		`{"userName":"fay","title":"a\nb"}`:                 {"invalidValue", "title must not"},
		`{"userName":"fay","title":"a\u0000b"}`:             {"invalidValue", "title must not"},
		`{"userName":"fay","name":"Fay"}`:                   {"invalidValue", "name must be an object"},
	} {
		r.send("POST", "/Users", body, 400).says(want[0], want[1])
	}
	user := "/Users/" + r.send("POST", "/users/", "\uFEFF"+`{"USERNAME":"fay","urn:example:custom":{"shoe":41}}`+"\r\n", 201).id()
	for operation, scimType := range map[string]string{
		``: "invalidSyntax", `{"op":"move","path":"title"}`: "invalidSyntax", `{"op":"remove"}`: "noTarget", `{"op":"add","path":"title"}`: "invalidValue",
		`{"op":"add","path":"shoe","value":"41"}`: "invalidPath", `{"op":"replace","value":{"actve":false}}`: "invalidPath",
		`{"op":"add","path":"emails[type eq]","value":{}}`: "invalidPath", `{"op":"replace","path":"id","value":"x"}`: "mutability",
		`{"op":"add","path":"groups","value":[]}`: "mutability", `{"op":"remove","path":"userName"}`: "invalidValue",
		`{"op":"replace","path":"emails[value co \"x\"].type","value":"work"}`: "noTarget",
	} {
		r.patch(user, 400, operation).says(scimType)
	}
	for _, filter := range []string{`userName eq`, `shoe eq "41"`, `password eq "x"`, `active gt true`, `meta.created gt "yesterday"`, `name eq "x"`} {
		r.send("GET", "/Users?filter="+url.QueryEscape(filter), "", 400).says("invalidFilter")
	}
	r.send("GET", "/Groups?filter="+url.QueryEscape(`members.display sw "a"`), "", 400).says("invalidFilter")
	r.send("GET", `/Users?filter=userName+eq+%22a;b%22`, "", 400).says("invalidSyntax", "encoded")
	r.send("GET", "/Users?count=ten", "", 400).says("invalidValue", "count")
	r.send("GET", "/Users/"+strings.Repeat("x", 5000), "", 404)

	id := r.group("Faults", r.user("finn"))
	r.patch("/Groups/"+id, 400, `{"op":"remove","path":"members","value":[{"display":"finn"}]}`).says("invalidValue", "needs a value")
	r.patch("/Groups/"+id, 400, `{"op":"remove","path":"members[value ne \"x\"]"}`).says("invalidPath")
	r.patch("/Groups/"+id, 400, addMembers(id)).says("invalidValue", "not the id of a user")
	r.send("POST", "/Groups", `{"displayName":" "}`, 400).says("invalidValue", "displayName is required")
	r.wantMembers("faults", "finn")
}

func limits(r *roster) {
	user, group := "/Users/"+r.user("lim"), "/Groups/"+r.group("Limits")
	padding := `"padding":"` + strings.Repeat("x", 1<<20) + `"`
	r.send("PUT", user, `{"userName":"lim",`+padding+`}`, 413).says("", "1 MiB")
	r.send("PUT", group, `{"displayName":"Limits",`+padding+`}`, 200)
	r.patch(user, 400, `{"op":"add","path":"title","value":"`+strings.Repeat("x", 1025)+`"}`).says("invalidValue", "title must be at most 1024")
	r.patch(user, 400, strings.Repeat(disable+",", 2000)+disable).says("tooMany", "2000")
	longPath := `{"op":"remove","path":"emails[value eq \"` + strings.Repeat("x", 4000) + `\"]"}`
	r.patch(user, 400, strings.Repeat(longPath+",", 33)+disable).says("tooMany", "128 KiB")
	r.send("GET", "/Users?filter="+url.QueryEscape(strings.Repeat("id pr or ", 50)+"id pr"), "", 400).says("invalidFilter", "50")
	r.send("GET", "/Users?filter="+strings.Repeat("(", 4097), "", 400).says("invalidFilter", "4096")
	ids := make([]string, 5001)
	for i := range ids {
		ids[i] = fmt.Sprint(i)
	}
	r.patch(group, 400, addMembers(ids...)).says("tooMany", "5000")
}

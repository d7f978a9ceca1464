package scim_test

import (
	"net/url"
	"regexp"
	"strconv"
	"strings"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func names(r *roster) {
	for sent, stored := range map[string]string{
		"Ida@Bücher.example": "ida@xn--bcher-kva.example", "sean.o'neill@names.example": "sean.o'neill@names.example", "Ασπασία": "ασπασία",
		"kim_other.example#EXT#@names.example": "kim_other.example#ext#@names.example",
	} {
		id := r.user(sent)
		h.Equal(r, "the id", r.stored(stored).ID, id)
		r.find("/Users", "userName eq "+strconv.Quote(stored)).lists("userName", sent)
		r.find("/Users", "userName eq "+strconv.QuoteToASCII(sent)).lists("id", id)
	}

	// What other calls change shows, in place of the spelling that was kept.
	user := "/Users/" + r.user("Lea", `"preferredLanguage":"de-CH, de;q=0.9"`,
		`"emails":[{"type":"home","value":"lea@home.example"},{"type":"work","value":"Lea@names.example"}]`)
	h.Equal(r, "the address and language", []string{r.stored("lea").Email, r.stored("lea").Lang}, []string{"lea@names.example", "de-CH"})
	h.Must(r, r.admin, api.UserUpdate, api.UserUpdateRequest{Username: "lea", Email: new("leah@names.example"), EmailVerified: new(true)})
	h.Must(r, r.admin, api.UserRename, api.UserRenameRequest{Username: "lea", NewName: "leah"})
	r.patch(user, 200, `{"op":"add","path":"title","value":"Dr"}`).
		has("userName", `"leah"`, "emails", `[{"value":"lea@home.example","type":"home"},{"value":"leah@names.example","type":"work"}]`)
	h.Equal(r, "still verified", r.stored("leah").EmailVerified, true)
	r.patch(user, 200, `{"op":"replace","path":"emails[type eq \"home\"].primary","value":true}`)
	h.Equal(r, "a new contact address", r.stored("leah").Email == "lea@home.example" && !r.stored("leah").EmailVerified, true)

	other := newRoster(r.T, r.server, "names-2")
	other.group("Shared Name")
	for display, name := range map[string]string{
		"Équipe Recherche & Développement": `^equipe-recherche-developpement$`, "研究開発部": `^group-[0-9a-f]{8}$`, "Отдел 7": `^group-7-[0-9a-f]{8}$`,
		`Quote " \ <b> 100%`: `^quote-b-100$`, "🙂": `^group-[0-9a-f]{8}$`, "Shared Name": `^shared-name-[0-9a-f]{8}$`,
		strings.Repeat("long ", 50): `^(long-){11}[0-9a-f]{8}$`,
	} {
		id := r.group(display)
		r.find("/Groups", "displayName eq "+strconv.Quote(display)).lists("id", id).has("Resources/0/displayName", strconv.Quote(display))
		found := false
		for _, group := range h.Must(r, r.admin, api.GroupList, api.GroupListRequest{Tenant: r.tenant}).Groups {
			found = found || group.ID == id && group.DisplayName == display && regexp.MustCompile(name).MatchString(group.Name)
		}
		h.Equal(r, "a name like "+name, found, true)
	}
	r.patch("/Groups/"+r.group("Spare"), 409, `{"op":"replace","path":"displayName","value":"ОТДЕЛ 7"}`).says("uniqueness")

	// A group that was made by another call goes by its name.
	made := h.Must(r, r.admin, api.GroupCreate, api.GroupCreateRequest{Name: "by-hand", Tenant: r.tenant}).Group
	r.find("/Groups", `displayName eq "By-Hand"`).lists("id", made.ID)
	r.send("POST", "/Groups", `{"displayName":"by-hand"}`, 409).says("uniqueness")
}

func lists(r *roster) {
	ann := r.user("ann", `"title":"Pilot"`, `"emails":[{"type":"work","value":"ann@lists.example"}]`, `"name":{"givenName":"Ann","familyName":"Ek"}`)
	bob := r.user("bob", `"title":"Co-pilot"`, `"active":false`, `"externalId":"twin"`)
	r.user("cyd", `"externalId":"twin"`, `"`+enterpriseURN+`":{"department":"Docks"}`)
	crew := r.group("Crew", ann, bob)
	r.group("Shore", bob)
	for filter, want := range map[string][]string{
		`title co "PILOT"`: {"ann", "bob"}, `title sw "co"`: {"bob"}, `userName ew "d"`: {"cyd"}, `not (title pr)`: {"cyd"},
		`active eq false`: {"bob"}, `externalId eq "twin"`: {"bob", "cyd"}, `userName eq "cyd" or userName eq "ann" or id eq "` + ann + `"`: {"ann", "cyd"},
		`userName eq "ann" or title eq "co-pilot"`: {"ann", "bob"}, `USERNAME GT "ann" AND active eq true`: {"cyd"}, `emails co "lists"`: {"ann"},
		enterpriseURN + `:department eq "docks"`: {"cyd"}, userURN + `:name.familyName eq "Ek"`: {"ann"}, `groups.value eq "` + crew + `"`: {"ann", "bob"},
		`meta.lastModified gt "2001-01-01T00:00:00+02:00"`: {"ann", "bob", "cyd"}, `meta.created lt "2001-01-01T00:00:00Z"`: nil,
		`userName eq "a*"`: nil, `userName eq ""`: nil, `emails eq " "`: nil, `externalId eq ""`: nil, `id eq "\u0000"`: nil, `userName eq "*)(uid=*"`: nil,
	} {
		r.find("/Users", filter).lists("userName", want...).has("totalResults", strconv.Itoa(len(want)))
	}
	r.find("/Groups", `members[value eq "`+ann+`"]`).lists("displayName", "Crew")
	r.find("/Groups", `not (members.value eq "`+ann+`")`).lists("displayName", "Shore")
	r.get("/Groups?startIndex=2").lists("displayName", "Shore").has("totalResults", "2", "Resources/0/members/0/value", strconv.Quote(bob))

	r.get("/Users?count=0").lists("id").has("totalResults", "3")
	r.get("/Users?count=-1&startIndex=-5").lists("id").has("totalResults", "3", "startIndex", "1")
	r.get("/Users?startIndex=9223372036854775807&count=9223372036854775807").lists("id").has("totalResults", "3")
	r.get("/Users?startIndex=2&count=1&filter="+url.QueryEscape("userName pr")).lists("userName", "bob").has("totalResults", "3")
	r.send("POST", "/Users/.search", `{"filter":"title pr","startIndex":2,"attributes":["title"]}`, 200).
		has("Resources", `[{"schemas":["`+userURN+`"],"id":"`+bob+`","title":"Co-pilot"}]`)
	r.get("/Users/"+ann+"?attributes=name.givenName,emails.value,nonsense").
		has("name", `{"givenName":"Ann"}`, "emails", `[{"value":"ann@lists.example"}]`, "userName", "", "meta", "")
	r.get("/Users/"+ann+"?excludedAttributes=id,name.givenName,groups").has("id", strconv.Quote(ann), "name", `{"familyName":"Ek"}`, "groups", "")
	r.patch("/Groups/"+crew+"?attributes=members.value", 200, `{"op":"remove","path":"members","value":`+members(bob)+`}`).has("members", members(ann))
}

func versions(r *roster) {
	id := r.user("vera")
	for path, change := range map[string]string{"/Users/" + id: "title", "/Groups/" + r.group("Versions"): "externalId"} {
		first := r.get(path)
		tag := first.header.Get("ETag")
		first.has("meta/version", strconv.Quote(tag))
		r.with("If-None-Match", tag).send("GET", path, "", 304)
		set := func(value string) string { return `{"op":"replace","path":"` + change + `","value":"` + value + `"}` }
		next := r.with("If-Match", `"other", `+tag).patch(path+"?attributes=id", 200, set("one")).header.Get("ETag")
		r.with("If-Match", tag).patch(path, 412, set("two"))
		r.with("If-Match", tag).send("PUT", path, first.text, 412)
		r.with("If-Match", tag).send("DELETE", path, "", 412)
		h.Equal(r, "the tag", r.with("If-None-Match", tag).get(path).has(change, `"one"`).header.Get("ETag"), next)
		r.with("If-Match", "*").patch(path+"?attributes=id", 200, set("three"))
	}

	// A membership shows in the user and in the group, whichever call makes or ends it.
	group := "/Groups/" + r.group("Tags")
	changes := func(path string, change func()) {
		r.Helper()
		tag := r.get(path).header.Get("ETag")
		change()
		r.with("If-None-Match", tag).get(path)
	}
	membership := api.GroupMemberRequest{Group: "tags", Username: "vera"}
	changes(group, func() { changes("/Users/"+id, func() { h.Must(r, r.admin, api.GroupAddMember, membership) }) })
	changes(group, func() { h.Must(r, r.admin, api.UserDelete, api.UserRequest{Username: "vera"}) })
}

func deletion(r *roster) {
	id := r.user("dana", `"externalId":"d-1"`)
	user, group := "/Users/"+id, "/Groups/"+r.group("Leavers")
	r.user("dirk")
	r.send("DELETE", user, "", 204)
	r.send("DELETE", user, "", 404)
	r.patch(user, 404, `{"op":"replace","path":"active","value":true}`)
	r.patch(group, 400, `{"op":"add","path":"members","value":`+members(id)+`}`).says("invalidValue", id)
	r.get("/Users").lists("userName", "dirk").has("totalResults", "1")
	r.find("/Users", `userName eq "dana" or externalId eq "d-1"`).lists("id")

	// Only the same person gets the account back.
	r.send("POST", "/Users", `{"userName":"dana"}`, 409).says("uniqueness", "DELETE has disabled")
	r.send("POST", "/Users", `{"userName":"dana","externalId":"d-2"}`, 409).says("uniqueness")
	newRoster(r.T, r.server, "deletion-2").send("POST", "/Users", `{"userName":"dana","externalId":"d-1"}`, 409)
	h.Equal(r, "the status", r.stored("dana").Status, accountserver.UserInactive)
	r.send("POST", "/Users", `{"userName":"Dana","externalId":"d-1","title":"Back"}`, 201).has("id", strconv.Quote(id), "active", "true", "title", `"Back"`)

	r.send("DELETE", user, "", 204)
	h.Must(r, r.admin, api.UserEnable, api.UserRequest{Username: "dana"})
	r.get(user).has("active", "true", "title", `"Back"`)

	// A request that says nothing of active leaves a user disabled.
	h.Must(r, r.admin, api.UserDisable, api.UserRequest{Username: "dana"})
	r.send("PUT", user, `{"userName":"dana"}`, 200).has("active", "false")
}

package scim_test

import (
	"net/url"
	"strconv"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// These scenarios send what Microsoft's guide to building a SCIM endpoint says that Entra
// sends, in its order. Entra itself is not run.

func entraUsers(r *roster) {
	// The test of the connection asks for a name that nobody has.
	r.find("/Users", `userName eq "5f0c2a9e-77d1-4a55-8d0b-3c1f6b0e9a42"`).has("totalResults", "0", "Resources", "[]", "startIndex", "1")

	created := r.send("POST", "/Users", `{
		"schemas": ["`+userURN+`", "`+enterpriseURN+`"],
		"externalId": "7d3e-mira", "userName": "Mira.Voss@Harbour.example", "active": true, "displayName": "Mira Voss",
		"emails": [{"primary": true, "type": "work", "value": "Mira@Harbour.example"}],
		"meta": {"resourceType": "User"}, "roles": [], "title": null, "phoneNumbers": null,
		"name": {"formatted": "Mira Voss", "familyName": "Voss", "givenName": "Mira"},
		"`+enterpriseURN+`": {"department": "Pilots", "employeeNumber": "0417"}}`, 201)
	id := created.id()
	user := "/Users/" + id
	h.Equal(r, "Location", created.header.Get("Location"), r.server.URL+"/scim/v2"+user)
	h.Equal(r, "the user as it is read", r.get(user).text, created.text)
	created.has("userName", `"Mira.Voss@Harbour.example"`, "externalId", `"7d3e-mira"`, "active", "true", "name/formatted", `"Mira Voss"`,
		"emails", `[{"value":"Mira@Harbour.example","type":"work","primary":true}]`, enterpriseURN+"/employeeNumber", `"0417"`,
		"schemas", `["`+userURN+`","`+enterpriseURN+`"]`, "meta/resourceType", `"User"`, "title", "")
	stored := r.stored("mira.voss@harbour.example")
	h.Equal(r, "the account", []string{stored.ID, stored.Tenant, stored.Email, stored.FirstName, stored.Attributes["scim.enterprise.department"]},
		[]string{id, r.tenant, "mira@harbour.example", "Mira", "Pilots"})
	r.send("POST", "/Users", `{"userName":"mira.voss@harbour.example"}`, 409).says("uniqueness", "taken")
	r.send("GET", "/Users/00000000-0000-4000-8000-000000000000", "", 404)

	for _, filter := range []string{
		`userName eq "mira.voss@HARBOUR.example"`, `externalId eq "7d3e-mira"`, `externalId eq 7d3e-mira`,
		`emails[type eq "work"].value eq "mira@harbour.example"`, `emails[type eq "work" and value eq "MIRA@harbour.example"]`,
	} {
		r.find("/Users", filter).lists("id", id).has("totalResults", "1")
	}
	r.find("/Users", `externalId eq "7D3E-MIRA"`).lists("id")
	r.find("/Users", `emails[type eq "home"].value eq "mira@harbour.example"`).lists("id")

	r.patch(user, 200,
		`{"op":"Replace","path":"emails[type eq \"work\"].value","value":"m.berg@harbour.example"}`,
		`{"op":"Replace","path":"name.familyName","value":"Berg"}`,
		`{"op":"Add","path":"phoneNumbers[type eq \"mobile\"].value","value":"+47 555 01 02"}`,
		`{"op":"Replace","path":"addresses[type eq \"work\"].formatted","value":"Kai 4\nBergen"}`,
		`{"op":"Add","path":"addresses[type eq \"work\"].locality","value":"Bergen"}`,
		`{"op":"Remove","path":"`+enterpriseURN+`:department"}`,
	).has("emails", `[{"value":"m.berg@harbour.example","type":"work","primary":true}]`, "name/familyName", `"Berg"`, "name/givenName", `"Mira"`,
		"phoneNumbers", `[{"value":"+47 555 01 02","type":"mobile"}]`, "addresses", `[{"formatted":"Kai 4\nBergen","locality":"Bergen","type":"work"}]`,
		enterpriseURN, `{"employeeNumber":"0417"}`)
	r.patch(user, 200, `{"op":"Remove","path":"phoneNumbers[type eq \"mobile\"].value"}`).has("phoneNumbers", "")

	// A first address comes by Replace as well as by Add.
	boss := r.user("ove@harbour.example")
	r.patch("/Users/"+boss, 200, `{"op":"Replace","path":"emails[type eq \"work\"].value","value":"ove@harbour.example"}`)
	h.Equal(r, "the contact address", r.stored("ove@harbour.example").Email, "ove@harbour.example")

	isManager := "/Users?attributes=id&filter=" + url.QueryEscape(`id eq "`+id+`" and manager eq "`+boss+`"`)
	for _, operation := range []string{
		`{"op":"Add","path":"manager","value":[{"$ref":"https://example.org/Users/` + boss + `","value":"` + boss + `"}]}`,
		`{"op":"Add","path":"` + enterpriseURN + `:manager","value":"` + boss + `"}`,
		`{"op":"Replace","path":"` + enterpriseURN + `:manager","value":{"value":"` + boss + `"}}`,
	} {
		r.get(isManager).lists("id")
		r.patch(user, 200, operation).has(enterpriseURN+"/manager", `{"value":"`+boss+`"}`)
		r.get(isManager).has("Resources/0", `{"schemas":["`+userURN+`"],"id":"`+id+`"}`)
		r.patch(user, 200, `{"op":"Remove","path":"`+enterpriseURN+`:manager"}`)
	}

	r.patch(user, 200, `{"op":"Replace","path":"userName","value":"Mira.Berg@Harbour.example"}`).has("userName", `"Mira.Berg@Harbour.example"`)
	renamed := r.stored("mira.berg@harbour.example")
	h.Equal(r, "the same user", renamed.ID == id && renamed.UID == stored.UID, true)
	r.find("/Users", `userName eq "mira.voss@harbour.example"`).lists("id")

	// A disabled user is still found, so that it can be enabled again.
	r.patch(user, 200, `{"op":"Replace","path":"active","value":"False"}`).has("active", "false")
	h.Equal(r, "the status", r.stored(renamed.Name).Status, accountserver.UserInactive)
	r.find("/Users", `userName eq "Mira.Berg@Harbour.example"`).lists("active", "false")
	r.patch(user, 200, `{"op":"Replace","path":"active","value":"True"}`).has("active", "true")

	r.send("DELETE", user, "", 204)
	r.send("GET", user, "", 404)
	h.Equal(r, "the status", r.stored(renamed.Name).Status, accountserver.UserInactive)
}

func entraGroups(r *roster) {
	byName := func(name string) reply {
		return r.get("/Groups?excludedAttributes=members&filter=" + url.QueryEscape("displayName eq "+strconv.Quote(name)))
	}
	byName("Night Shift").lists("id")
	created := r.send("POST", "/Groups", `{
		"schemas": ["`+groupURN+`", "http://schemas.example/2006/11/ResourceManagement/Group"],
		"externalId": "91aa-night", "displayName": "Night Shift", "meta": {"resourceType": "Group"}}`, 201).
		has("displayName", `"Night Shift"`, "externalId", `"91aa-night"`, "members", "[]")
	id := created.id()
	group := "/Groups/" + id
	r.get(group+"?excludedAttributes=members").has("id", strconv.Quote(id), "members", "")
	byName("night shift").lists("id", id).has("Resources/0/members", "")
	r.find("/Groups", `externalId eq "91aa-night"`).lists("id", id)
	r.send("POST", "/Groups", `{"displayName":"NIGHT SHIFT"}`, 409).says("uniqueness", "displayName")

	r.patch(group, 204, `{"op":"Replace","path":"displayName","value":"Night Watch"}`)
	byName("Night Shift").lists("id")
	byName("Night Watch").lists("id", id)

	ada, ben, cai := r.user("ada@night.example"), r.user("ben@night.example"), r.user("cai@night.example")
	isMember := "/Groups?attributes=id&filter=" + url.QueryEscape(`id eq "`+id+`" and members eq "`+ben+`"`)
	r.get(isMember).lists("id")
	for range 2 {
		r.patch(group, 204, `{"op":"Add","path":"members","value":[{"$ref":null,"value":"`+ada+`"}]}`, `{"op":"Add","path":"members","value":`+members(ben, cai)+`}`)
	}
	r.get(isMember).lists("id", id)
	r.get("/Users/"+ben).has("groups", `[{"value":"`+id+`","$ref":"`+r.server.URL+"/scim/v2"+group+`","display":"Night Watch"}]`)

	// Only the members in the value go, and none if it is empty.
	for range 2 {
		r.patch(group, 204, `{"op":"Remove","path":"members","value":[{"$ref":null,"value":"`+ben+`"}]}`)
	}
	r.patch(group, 204, `{"op":"Remove","path":"members","value":[]}`)
	r.wantMembers("night-shift", "ada@night.example", "cai@night.example")

	r.send("DELETE", group, "", 204)
	r.send("GET", group, "", 404)
	h.Refused(r, r.admin, api.GroupGet, api.GroupRequest{Group: "night-shift"}, accountserver.CodeNotFound)
}

// entraNewerForms has the forms that Entra sends if the URL ends in ?aadOptscim062020.
func entraNewerForms(r *roster) {
	const flag = "?aadOptscim062020"
	id := r.send("POST", "/Users"+flag, `{"userName":"ida@newer.example","nickName":"I"}`, 201).id()
	r.get("/Users"+flag+"&filter="+url.QueryEscape(`userName eq "ida@newer.example"`)).lists("id", id)
	r.patch("/Users/"+id+flag, 200,
		`{"op":"replace","path":"active","value":false}`,
		`{"op":"add","path":"nickName","value":"Idun"}`,
		`{"op":"replace","value":{"displayName":"Ida Lund","name.givenName":"Ida","emails[type eq \"work\"].value":"ida@newer.example",
			"`+enterpriseURN+`:employeeNumber":"88"}}`,
	).has("active", "false", "nickName", `"Idun"`, "displayName", `"Ida Lund"`, "name", `{"givenName":"Ida"}`,
		"emails/0/value", `"ida@newer.example"`, enterpriseURN+"/employeeNumber", `"88"`)

	group := "/Groups/" + r.group("Newer", id, r.user("jon@newer.example"))
	r.patch(group+flag, 204, `{"op":"remove","path":"members[value eq \"`+id+`\"]"}`)
	r.wantMembers("newer", "jon@newer.example")
}

package scim_test

import (
	"net/url"
	"strconv"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// These scenarios send what Okta's guide to SCIM 2.0 says that Okta sends, in its order.
// Okta itself is not run.

func oktaUser(name, password string) string {
	return `{"schemas":["` + userURN + `"],"userName":"` + name + `","name":{"givenName":"Noor","familyName":"Aziz"},
		"emails":[{"primary":true,"value":"` + name + `","type":"work"}],"displayName":"Noor Aziz","locale":"en-US",
		"externalId":"00u-noor","groups":[],"password":"` + password + `","active":true}`
}

func oktaUsers(r *roster) {
	const name = "noor@okta.example"
	r.get("/Users?startIndex=1&count=2").lists("id").has("totalResults", "0", "startIndex", "1")
	exists := "/Users?filter=" + url.QueryEscape(`userName eq "`+name+`"`) + "&startIndex=1&count=100"
	r.get(exists).lists("id")

	// The placeholder is too short for a password here, and is not even checked.
	created := r.send("POST", "/Users", oktaUser(name, "x7Kq"), 201).has("password", "", "locale", `"en-US"`)
	id := created.id()
	user := "/Users/" + id
	h.Equal(r, "has a password", r.stored(name).HasPassword, false)
	r.get(exists).lists("id", id)
	r.send("POST", "/Users", oktaUser(name, "x7Kq"), 409).says("uniqueness")

	// An update sends back what was read, id and meta too. What it leaves out is cleared.
	h.Must(r, r.admin, api.UserUpdate, api.UserUpdateRequest{Username: name, Attributes: map[string]*string{"locker": new("12")}})
	read := r.get(user)
	h.Equal(r, "after a PUT of what was read", r.send("PUT", user, read.text, 200).text, read.text)
	put := func(active string) reply {
		return r.send("PUT", user, `{"schemas":["`+userURN+`"],"id":"`+id+`","userName":"`+name+`","active":`+active+`,"groups":[],
			"name":{"givenName":"Noor","middleName":"B.","familyName":"Said"},"meta":`+read.at("meta")+`,
			"emails":[{"primary":true,"value":"`+name+`","type":"work","display":"`+name+`"}]}`, 200)
	}
	put("true").has("name", `{"familyName":"Said","givenName":"Noor","middleName":"B."}`, "locale", "", "displayName", "")
	h.Equal(r, "an attribute that is not SCIM's", r.stored(name).Attributes["locker"], "12")

	r.patch(user, 200, `{"op":"replace","value":{"active":false}}`).has("active", "false", "name/familyName", `"Said"`)
	h.Equal(r, "the status", r.stored(name).Status, accountserver.UserInactive)
	r.patch(user, 200, `{"op":"replace","value":{"active":true}}`).has("active", "true")
	put("false").has("active", "false")
	put("true").has("active", "true")

	r.patch(user, 200, `{"op":"replace","value":{"password":"`+h.Password+`"}}`)
	h.Equal(r, "has a password", r.stored(name).HasPassword, false)
	r.patch(user, 200, `{"op":"remove","path":"password"}`).has("password", "")
	r.get("/ServiceProviderConfig").has("changePassword/supported", "false")

	// An import pages through everyone.
	for _, other := range []string{"olaf", "pia", "quinn", "runa"} {
		r.user(other + "@okta.example")
	}
	r.get("/Users?startIndex=1&count=2").lists("userName", name, "olaf@okta.example").has("totalResults", "5", "startIndex", "1")
	r.get("/Users?startIndex=3&count=2").lists("userName", "pia@okta.example", "quinn@okta.example").has("totalResults", "5", "startIndex", "3")
	r.get("/Users?startIndex=5&count=2").lists("userName", "runa@okta.example")
	r.get("/Users?startIndex=7&count=2").lists("userName").has("totalResults", "5")
}

func oktaGroups(r *roster) {
	r.get("/Groups?startIndex=1&count=100").lists("id")
	id := r.send("POST", "/Groups", `{"schemas":["`+groupURN+`"],"displayName":"Tide Tables","members":[]}`, 201).id()
	group := "/Groups/" + id
	r.get("/Groups?filter="+url.QueryEscape(`displayName eq "Tide Tables"`)+"&startIndex=1&count=100").lists("id", id)

	r.patch(group, 204, `{"op":"replace","value":{"id":"`+id+`","displayName":"Tides"}}`)
	r.get(group).has("displayName", `"Tides"`, "id", strconv.Quote(id))

	sam, tea, uma := r.user("sam@tide.example"), r.user("tea@tide.example"), r.user("uma@tide.example")
	r.patch(group, 204, `{"op":"add","path":"members","value":[{"value":"`+sam+`","display":"sam@tide.example"}]}`)
	r.patch(group, 204, `{"op":"remove","path":"members[value eq \"`+sam+`\"]"}`, `{"op":"add","path":"members","value":`+members(tea)+`}`)
	r.wantMembers("tide-tables", "tea@tide.example")
	r.patch(group, 204, `{"op":"replace","path":"members","value":`+members(sam, uma)+`}`)
	r.wantMembers("tide-tables", "sam@tide.example", "uma@tide.example")

	// A custom integration sends the whole group instead.
	r.send("PUT", group, `{"schemas":["`+groupURN+`"],"id":"`+id+`","displayName":"Tides 2","members":`+members(tea, uma)+`}`, 200).
		has("displayName", `"Tides 2"`, "members/0/value", strconv.Quote(tea), "members/1/display", `"uma@tide.example"`, "members/2", "")
	r.patch(group, 204, `{"op":"remove","path":"members"}`)
	r.wantMembers("tide-tables")
	r.send("DELETE", group, "", 204)
	r.get("/Groups").lists("id")
}

func TestPasswordsAndDeletionWhenAskedFor(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		const name, second = "noor@okta.example", "Blüte€ 19 ok"
		r := newRoster(t, h.Start(t, h.Options{Store: store, Config: "scim: {passwords: true, delete_users: true}"}), "acme")
		works := func(name, password string) bool {
			_, err := h.Try(r.admin, api.AuthCheck, api.AuthCheckRequest{Username: name, Password: password})
			return err == nil
		}
		r.get("/ServiceProviderConfig").has("changePassword/supported", "true")
		r.send("POST", "/Users", oktaUser(name, "x7Kq"), 400).says("invalidValue", "password must be at least")
		user := "/Users/" + r.send("POST", "/Users", oktaUser(name, h.Password), 201).has("password", "").id()
		h.Equal(t, "the first password", works(name, h.Password), true)

		r.patch(user, 400, `{"op":"remove","path":"password"}`).says("mutability", "not removed")
		r.patch(user, 400, `{"op":"replace","value":{"password":null}}`).says("mutability", "not removed")
		r.send("PUT", user, oktaUser(name, ""), 200)
		r.patch(user, 400, `{"op":"replace","value":{"password":"`+second+`","userName":"no spaces"}}`).says("invalidValue", "userName must")
		h.Equal(t, "after a request that failed", works(name, h.Password), true)
		r.patch(user, 200, `{"op":"replace","value":{"password":"`+second+`","userName":"noor.said"}}`)
		h.Equal(t, "the new and the old", []bool{works("noor.said", second), works("noor.said", h.Password)}, []bool{true, false})
		h.Lacks(t, r.server.Dump()+r.server.Log(), second, h.Password)

		h.Grant(t, r.admin, api.AccessSubject{Username: "noor.said"}, "acme", accountserver.PermissionAdmin)
		r.patch(user, 403, `{"op":"replace","path":"password","value":"`+h.Password+`"}`)
		r.send("DELETE", user, "", 403)
		r.as(r.admin).send("DELETE", user, "", 204)
		h.Refused(t, r.admin, api.UserGet, api.UserRequest{Username: "noor.said"}, accountserver.CodeNotFound)
	})
}

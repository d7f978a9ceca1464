package scim_test

import (
	"strings"
	"time"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

const enable = `{"op":"replace","path":"active","value":true}`

func entraLeavers(r *roster) {
	const objectID = "5f0c2a9e77d14a558d0b3c1f6b0e9a42"
	rename := func(name string) string { return `{"op":"Replace","path":"userName","value":"` + name + `"}` }
	// With the id before it, this is too long for a name or an address.
	name := strings.Repeat("Long", 12) + "@Left.example"
	user := "/Users/" + r.user(name, `"emails":[{"type":"work","value":"`+name+`"}]`)
	r.patch(user, 400, rename(objectID+name))
	for range 2 {
		r.patch(user, 200, rename(objectID+name), disable, `{"op":"Replace","path":"emails[type eq \"work\"].value","value":"`+objectID+name+`"}`).
			has("active", "false", "userName", `"`+name+`"`, "emails/0/value", `"`+name+`"`)
	}
	r.patch(user, 200, rename(name), enable).has("active", "true")
	r.patch(user, 200, rename(objectID+"other"), disable).has("userName", `"`+objectID+`other"`)
}

func strangers(r *roster) {
	signedUp := func(name, password string) string {
		user := api.NewUser{Name: name, Tenant: r.tenant, Email: name + "@else.example", Status: accountserver.UserUnverified}
		return "/Users/" + h.Must(r, r.admin, api.UserCreate, api.UserCreateRequest{User: user, Password: password}).User.ID
	}
	r.patch(signedUp("invited", ""), 200, enable).has("active", "true")

	user := signedUp("squatter", h.Password)
	r.patch(user, 409, enable).says("uniqueness", "unverified")
	r.send("PUT", user, `{"userName":"squatter","externalId":"x-1"}`, 409)
	h.Equal(r, "the status", r.stored("squatter").Status, accountserver.UserUnverified)

	// Disabling works, and is no way round. An operator's word is.
	r.patch(user, 200, disable)
	r.patch(user, 409, enable)
	h.Must(r, r.admin, api.UserEnable, api.UserRequest{Username: "squatter"})
	r.patch(user, 200, disable)
	r.patch(user, 200, enable).has("active", "true")

	user = signedUp("lurker", h.Password)
	h.Must(r, r.admin, api.UserUpdate, api.UserUpdateRequest{Username: "lurker", Attributes: map[string]*string{"scim.externalId": new("x-2")}})
	r.send("DELETE", user, "", 204)
	r.send("POST", "/Users", `{"userName":"lurker","externalId":"x-2"}`, 409).says("uniqueness", "unverified")
}

func expired(r *roster) {
	user := "/Users/" + r.user("guest", `"active":false`)
	expire := func(in time.Duration) {
		h.Check(r, r.admin.Post(api.UserUpdate.Path, `{"username":"guest","expires_at":"`+r.server.Now().Add(in).UTC().Format(time.RFC3339)+`"}`).Err)
	}
	expire(-time.Hour)
	r.send("PUT", user, `{"userName":"guest","active":true,"title":"Visitor"}`, 200).has("active", "false", "title", `"Visitor"`)
	expire(time.Hour)
	r.patch(user, 200, enable).has("active", "true")
}

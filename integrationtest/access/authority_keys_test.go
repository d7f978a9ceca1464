package access_test

import (
	"crypto/tls"
	"fmt"
	"time"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func (c *campus) certificate(user *h.Caller, profile string) *h.Caller {
	c.t.Helper()
	issued := h.Must(c.t, user, api.PKICertificateRequestOwn, api.PKICertificateRequestOwnRequest{Profile: profile})
	pair, err := tls.X509KeyPair([]byte(issued.ChainPEM), []byte(issued.PrivateKeyPEM))
	h.Check(c.t, err)
	return c.Bearer("").WithCertificate(c.t, pair)
}

func shortKeyCannotOpenItsOwner(c *campus) {
	user := c.user("officer", "")
	c.must("permission/grant", user+`,"permission":"user.write","tenant":"campus"`)
	short, _ := c.key(c.enrol("officer"), api.APIKeyCreateRequest{Name: "hour", Username: "officer", ExpiresAt: c.Now().Add(time.Hour)})
	c.want(short, 403, "user/reset_second_factors", user)
	c.want(short, 403, "user/reset_password", user)
	c.want(short, 403, "user/update", user+`,"email":"elsewhere@example.net"`)
	c.want(short, 200, "user/reset_password", c.user("caller", ""))
}

func whatLastsNeedsTheFactor(c *campus) {
	user, other := c.chief("warden", ""), c.user("porter", "")
	c.must("ssh/grant/create", user+`,"ca":"fleet","principals":["root"]`)
	c.must("principal/create", `"name":"backdoor"`)
	session := c.signIn("warden", api.SecondFactor{})
	key, _ := c.key(session, api.APIKeyCreateRequest{Name: "before", Username: "warden"})
	c.must("pki/profile/create", `"name":"wardens","ca":"root","usernames":["warden"],"permissions":["admin"]`)
	certificate := c.certificate(session, "wardens")
	strong := c.enrol("warden")
	c.want(strong, 403, "user/unlock", user)
	strongKey, _ := c.key(strong, api.APIKeyCreateRequest{Name: "after", Username: "warden"})
	for _, lasting := range [][2]string{
		{"apikey/create", `"name":"x","principal":"backdoor"`},
		{"apikey/create", `"name":"x",` + other},
		{"binding/create", fmt.Sprintf(`"principal":"backdoor","fingerprint":"%064d"`, 1)},
		{"user/reset_password", other},
		{"user/reset_password", user},
		{"user/reset_second_factors", user},
		{"user/revoke_credentials", user},
		{"user/create", `"user":{"name":"puppet"},"password":"copper kettle 48"`},
		{"user/create", `"user":{"name":"puppet","email":"puppet@example.net"}`},
		{"user/unlock", other},
		{"ssh/sign", c.signRequest()},
		{"pki/certificate/issue", `"ca":"root","common_name":"node"`},
	} {
		for caller, status := range map[*h.Caller]int{session: 403, key: 403, certificate: 403, strong: 200, strongKey: 200} {
			c.want(caller, status, lasting[0], lasting[1]+`,"dry_run":true`)
		}
	}
	c.want(key, 200, "user/update", other+`,"display_name":"Porter"`)
}

func revokingEveryWayIn(c *campus) {
	user := c.user("victim", "victim@example.net")
	c.must("ssh/grant/create", user+`,"ca":"fleet","principals":["deploy"]`)
	c.must("pki/profile/create", `"name":"laptop","ca":"root","usernames":["victim"],"permissions":["admin"]`)
	c.must("user/create_app_specific_password", fmt.Sprintf(`%s,"cur_password":%q,"service":"imap"`, user, h.Password))
	c.must("user/request_email_verification", user)
	session := c.enrol("victim")
	key, _ := c.key(session, api.APIKeyCreateRequest{Name: "script", Username: "victim"})
	c.want(session, 200, "ssh/sign", c.signRequest())
	callers := []*h.Caller{session, key, c.certificate(session, "laptop")}
	for _, caller := range callers {
		c.want(caller, 200, "caller/get", "")
	}
	kinds := func() map[string]int64 {
		counted := map[string]int64{}
		for _, way := range h.Must(c.t, c.admin, api.UserListCredentials, api.UserRequest{Username: "victim"}).WaysIn {
			counted[way.Kind]++
		}
		return counted
	}
	want := map[string]int64{
		"password": 1, "totp": 1, "recovery_codes": 1, "app_specific_password": 1, "login_session": 1, "api_key": 1,
		"client_certificate": 1, "ssh_certificate": 1, "mailed_link": 1, "contact_address": 1,
	}
	h.Equal(c.t, "the ways in", kinds(), want)
	delete(want, "contact_address")
	c.want(c.Principal("campus", "user.write"), 403, "user/revoke_credentials", user)
	helpdesk := c.Principal("", "user.write", "ssh.write", "pki.write")
	h.Equal(c.t, "what was ended", h.Must(c.t, helpdesk, api.UserRevokeCredentials, api.UserRevokeCredentialsRequest{Username: "victim"}).Revoked, want)
	h.Equal(c.t, "the ways in that are left", kinds(), map[string]int64{"contact_address": 1})
	for _, caller := range callers {
		c.want(caller, 401, "caller/get", "")
	}
	c.want(c.admin, 401, "auth/login", fmt.Sprintf(`%s,"password":%q`, user, h.Password))
}

func keysWithTheirDescendants(c *campus) {
	c.user("scripter", "")
	chain, ids := []*h.Caller{c.User("scripter")}, []string{""}
	for i := range 4 {
		key, id := c.key(chain[i], api.APIKeyCreateRequest{Name: fmt.Sprint("key", i), Username: "scripter"})
		chain, ids = append(chain, key), append(ids, id)
	}
	h.Must(c.t, c.admin, api.APIKeyRevoke, api.APIKeyRequest{ID: ids[3]})
	c.want(chain[4], 200, "caller/get", "")
	h.Must(c.t, c.admin, api.APIKeyRevoke, api.APIKeyRequest{ID: ids[2], WithDescendants: true})
	for i, status := range []int{200, 200, 401, 401, 401} {
		c.want(chain[i], status, "caller/get", "")
	}
}

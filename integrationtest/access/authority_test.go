package access_test

import (
	"crypto/ed25519"
	"fmt"
	"strings"
	"testing"

	"github.com/pquerna/otp/totp"
	"golang.org/x/crypto/ssh"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

// campus is a server with the tenants "campus" and "rival", an SSH CA and an X.509 CA.
type campus struct {
	*h.Server
	t     *testing.T
	admin *h.Caller
}

func TestAuthority(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		smtp := servers.StartSMTP(t, servers.SMTPOptions{TLS: "starttls"})
		s := h.Start(t, h.Options{Store: store, Config: smtp.Config() + mailLinks + "forbidden_usernames: [security]"})
		c := &campus{s, t, s.Admin()}
		h.CreateTenant(t, c.admin, "campus")
		h.CreateTenant(t, c.admin, "rival")
		c.must("ssh/ca/create", `"name":"fleet","allow_user_sign":true`)
		c.must("pki/ca/create", `"name":"root"`)
		c.must("pki/ca/update", `"ca":"root","trusted":true`)
		for _, step := range []func(*campus){
			rankComesBeforeSideEffects, resetMailThroughSubAddressesAndLists, freeContactAddressIsHeld, roleAddresses, contactBindsNoOtherTenant,
			shortKeyCannotOpenItsOwner, whatLastsNeedsTheFactor, profilesAreHoldings, inactiveNamesakeOfAnAdministrator,
			liftingADemandForAFactor, onlyProtectedThingsOutrank, helpdeskOverAGroup, revokingEveryWayIn, keysWithTheirDescendants,
			serverWideRecordsAreWithheld, deletingAProjectRevokesItsRoles, changesOfAddressAreLimited, earlierHistoryOfAName,
		} {
			step(c)
		}
	})
}

func (c *campus) must(call, body string) {
	c.t.Helper()
	post(c.t, c.admin, 200, call, body)
}

func (c *campus) want(caller *h.Caller, status int, call, body string) {
	c.t.Helper()
	post(c.t, caller, status, call, body)
}

// user makes a user of the tenant "campus" with a password, and returns its name as a field.
func (c *campus) user(name, contact string, mailboxes ...string) string {
	c.t.Helper()
	user := api.NewUser{Name: name, Tenant: "campus", Email: contact}
	for _, address := range mailboxes {
		user.Resources = append(user.Resources, api.NewResource{Type: "email", Name: address})
	}
	h.CreateUser(c.t, c.admin, user)
	return fmt.Sprintf(`"username":%q`, name)
}

// chief is user for an administrator of the whole server.
func (c *campus) chief(name, contact string) string {
	c.t.Helper()
	field := c.user(name, contact)
	c.must("permission/grant", field+`,"permission":"admin"`)
	return field
}

func (c *campus) signIn(name string, factor api.SecondFactor) *h.Caller {
	c.t.Helper()
	request := api.AuthLoginRequest{LoginName: api.LoginName{Username: name}, Password: h.Password, SecondFactor: factor}
	return c.Bearer(h.Must(c.t, c.admin, api.AuthLogin, request).Token)
}

// enrol gives a user a second factor, and returns a login session that stands on it.
func (c *campus) enrol(name string) *h.Caller {
	c.t.Helper()
	secret := h.Must(c.t, c.admin, api.UserEnableOTP, api.Proof{Username: name, CurPassword: h.Password}).TOTPSecret
	code, err := totp.GenerateCode(secret, c.Now())
	h.Check(c.t, err)
	codes := h.Must(c.t, c.admin, api.UserConfirmOTP, api.UserConfirmOTPRequest{Username: name, OTP: code}).RecoveryCodes
	return c.signIn(name, api.SecondFactor{RecoveryCode: codes[0]})
}

func (c *campus) key(maker *h.Caller, request api.APIKeyCreateRequest) (*h.Caller, string) {
	c.t.Helper()
	made := h.Must(c.t, maker, api.APIKeyCreate, request)
	return c.Bearer(made.Key), made.ID
}

func (c *campus) signRequest() string {
	raw, _, err := ed25519.GenerateKey(nil)
	h.Check(c.t, err)
	public, err := ssh.NewPublicKey(raw)
	h.Check(c.t, err)
	return fmt.Sprintf(`"ca":"fleet","public_key":%q`, strings.TrimSpace(string(ssh.MarshalAuthorizedKey(public))))
}

func rankComesBeforeSideEffects(c *campus) {
	helpdesk, chief := c.Principal("campus", "user.write"), c.chief("chief", "")
	wrong := chief + `,"cur_password":"not the password","password":"copper kettle 48"`
	for range 5 {
		c.want(helpdesk, 401, "user/change_password", wrong)
	}
	for _, call := range []string{"user/reset_second_factors", "session/revoke_all", "user/unlock", "user/enable", "user/revoke_credentials"} {
		c.want(helpdesk, 403, call, chief)
	}
	h.Equal(c.t, "the failures", h.Must(c.t, helpdesk, api.UserGetLock, api.UserRequest{Username: "chief"}).Failures, 5)
}

func inactiveNamesakeOfAnAdministrator(c *campus) {
	helpdesk := c.Principal("campus", "user.write")
	c.want(helpdesk, 200, "user/create", `"user":{"name":"operator","status":"inactive"}`)
	c.want(c.User("operator", h.AdminGroup), 200, "tenant/list", "")
	c.want(c.User("operator"), 401, "caller/get", "")

	c.user("former", "")
	c.must("user/disable", `"username":"former"`)
	c.want(c.User("former", h.AdminGroup), 401, "caller/get", "")
}

func liftingADemandForAFactor(c *campus) {
	manager, chief := c.Principal("campus", "access.write"), c.chief("provost", "")
	const group = `"group":"strict"`
	c.must("group/create", `"name":"strict","tenant":"campus","totp_required":true`)
	c.must("group/add_member", group+","+chief)
	c.want(manager, 403, "group/remove_member", group+","+chief)
	c.want(manager, 403, "group/update", group+`,"totp_required":false`)
	c.want(manager, 403, "group/update", group+`,"disabled":true`)
	c.want(manager, 403, "group/delete", group)
	plain := c.user("fresher", "")
	c.want(manager, 200, "group/add_member", group+","+plain)
	c.want(manager, 200, "group/remove_member", group+","+plain)
}

func profilesAreHoldings(c *campus) {
	dean, member := c.Principal("campus", "admin"), c.user("roamer", "")
	c.must("group/create", `"name":"vpn","tenant":"campus"`)
	c.must("group/add_member", `"group":"vpn",`+member)
	c.must("pki/profile/create", `"name":"vpn","ca":"root","groups":["vpn"]`)
	c.want(dean, 403, "group/add_member", `"group":"vpn",`+c.user("stayer", ""))
	c.want(dean, 403, "apikey/create", member+`,"name":"x"`)
	refusal := h.Refused(c.t, dean, api.UserResetPassword, api.UserResetPasswordRequest{Username: "roamer"}, accountserver.CodeForbidden)
	h.Contains(c.t, refusal.Message, "pki.write")
	c.want(dean, 200, "user/disable", member)
}

func onlyProtectedThingsOutrank(c *campus) {
	helpdesk, student := c.Principal("campus", "user.write"), c.user("student", "")
	c.must("project/create", `"slug":"thesis","tenant":"campus"`)
	const wiki = `,"permission":"wiki.edit","tenant":"campus"`
	c.must("permission/grant", student+wiki)
	c.must("project/set_role", student+`,"project":"thesis","role":"viewer"`)
	for _, call := range []string{"user/reset_password", "user/disable", "user/enable"} {
		c.want(helpdesk, 200, call, student)
	}

	c.must("project/set_role", student+`,"project":"thesis","role":"admin"`)
	c.want(helpdesk, 403, "user/reset_password", student)
	c.want(helpdesk, 200, "user/disable", student+`,"dry_run":true`)

	c.must("permission/grant", student+wiki+`,"protected":true`)
	reason := func(caller *h.Caller) string {
		return h.Refused(c.t, caller, api.UserDisable, api.UserRequest{Username: "student"}, accountserver.CodeForbidden).Message
	}
	h.Lacks(c.t, reason(helpdesk), "wiki.edit")
	h.Contains(c.t, reason(c.Principal("campus", "user.write", "access.read")), "wiki.edit")

	bursar := c.user("bursar", "")
	c.must("group/create", `"name":"bursary","tenant":"campus","protected":true`)
	c.must("group/add_member", `"group":"bursary",`+bursar)
	manager := c.Principal("campus", "user.write", "access.write")
	c.want(manager, 403, "user/reset_password", bursar)
	c.want(manager, 403, "group/update", `"group":"bursary","protected":false`)
	c.want(manager, 403, "group/remove_member", `"group":"bursary",`+bursar)
	c.want(c.Principal("campus", "admin"), 200, "user/reset_password", bursar)
}

func helpdeskOverAGroup(c *campus) {
	pupil, teacher, tutor := c.user("pupil", ""), c.user("teacher", ""), c.user("tutor", "")
	c.must("group/create", `"name":"pupils","tenant":"campus"`)
	c.must("group/add_member", `"group":"pupils",`+pupil)
	for _, permission := range []string{"user.reset_password", "user.unlock", "user.read"} {
		c.must("permission/grant", tutor+`,"over_group":"pupils","permission":"`+permission+`"`)
	}
	c.want(c.admin, 400, "permission/grant", tutor+`,"over_group":"pupils","permission":"admin"`)
	desk := c.User("tutor")
	for _, call := range []string{"user/reset_password", "user/get_lock", "user/unlock", "user/get"} {
		c.want(desk, 200, call, pupil)
		c.want(desk, 404, call, teacher)
	}
	c.want(desk, 403, "user/reset_second_factors", pupil)
	c.want(desk, 403, "user/disable", pupil)
	h.Lacks(c.t, string(desk.Post("user/search", "{}").Body), "teacher")
	h.Equal(c.t, "the scope", h.Must(c.t, desk, api.CallerGet, api.Empty{}).Rights[0].AccessScope, api.AccessScope{Tenant: "campus", OverGroup: "pupils"})

	c.must("permission/grant", tutor+`,"tenant":"campus","permission":"access.write"`)
	c.want(desk, 403, "group/add_member", `"group":"pupils",`+teacher)
	c.want(desk, 403, "permission/grant", tutor+`,"tenant":"campus","permission":"user.unlock"`)
	c.must("group/remove_member", `"group":"pupils",`+pupil)
	c.want(desk, 404, "user/get", pupil)
	c.must("group/delete", `"group":"pupils"`)
	h.Equal(c.t, "the rights", rightsOf(c.t, desk), []string{"access.write campus/"})
}

func serverWideRecordsAreWithheld(c *campus) {
	dean, user := c.Principal("campus", "admin"), c.user("sysop", "")
	c.must("ssh/grant/create", user+`,"ca":"fleet","principals":["backup-host"],"reason":"the night shift"`)
	for _, read := range [][2]string{{"user/export_data", user}, {"audit/search", ""}} {
		h.Contains(c.t, string(c.admin.Post(read[0], "{"+read[1]+"}").Body), "backup-host")
		withheld := dean.Post(read[0], "{"+read[1]+"}")
		h.Check(c.t, withheld.Err)
		h.Lacks(c.t, string(withheld.Body), "backup-host", "the night shift")
	}
}

func deletingAProjectRevokesItsRoles(c *campus) {
	c.must("project/create", `"slug":"survey","tenant":"campus"`)
	c.must("project/set_role", c.user("surveyor", "")+`,"project":"survey","role":"writer"`)
	c.want(c.Principal("campus", "access.write"), 403, "project/delete", `"project":"survey"`)
	c.want(c.Principal("campus", "admin"), 200, "project/delete", `"project":"survey"`)
}

func earlierHistoryOfAName(c *campus) {
	dean := c.Principal("campus", "admin")
	c.must("set_last_login", `"last_login":{"username":"visitor","service":"earlier-service"}`)
	c.want(dean, 200, "user/create", `"user":{"name":"visitor"}`)
	read := dean.Post("get_last_login", `{"username":"visitor"}`)
	h.Check(c.t, read.Err)
	h.Lacks(c.t, string(read.Body), "earlier-service")
}

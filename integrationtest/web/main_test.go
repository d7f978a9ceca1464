package web_test

import (
	"encoding/base64"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

const (
	invalid   = accountserver.CodeInvalid
	forbidden = accountserver.CodeForbidden
	notFound  = accountserver.CodeNotFound
	conflict  = accountserver.CodeConflict

	remembering = "cache: {enabled: true, passwords: 5m}\n"
	davPassword = "Blüte€ 19 ok"
)

func TestMain(m *testing.M) { h.Main(m) }

// world is a server with the tenant acme, and the API key of a web server or git host that serves it.
type world struct {
	*h.Server
	t     *testing.T
	admin *h.Caller
	key   string
}

func start(t *testing.T, store h.Store, config string) *world {
	s := h.Start(t, h.Options{Store: store, Config: config})
	w := &world{Server: s, t: t, admin: s.Admin()}
	w.key = w.hostKey("acme")
	return w
}

// hostKey makes a tenant, and a key that checks the passwords of its users.
func (w *world) hostKey(tenant string) string {
	name := "host-" + tenant
	h.CreateTenant(w.t, w.admin, tenant)
	h.Must(w.t, w.admin, api.PrincipalCreate, api.PrincipalCreateRequest{Name: name})
	h.Grant(w.t, w.admin, api.AccessSubject{Principal: name}, tenant, accountserver.PermissionAuthCheck)
	return h.Must(w.t, w.admin, api.APIKeyCreate, api.APIKeyCreateRequest{Name: "test", Principal: name}).Key
}

func (w *world) user(name string, resources ...api.NewResource) accountserver.User {
	return h.CreateUser(w.t, w.admin, api.NewUser{Name: name, Tenant: "acme", Resources: resources})
}

func (w *world) disable(name string) {
	h.Must(w.t, w.admin, api.UserDisable, api.UserRequest{Username: name})
}

// post makes a write that has to succeed.
func (w *world) post(call, fields string) {
	w.t.Helper()
	h.Check(w.t, w.admin.Post(call, "{"+fields+"}").Err)
}

func (w *world) group(name string, members ...string) {
	h.Must(w.t, w.admin, api.GroupCreate, api.GroupCreateRequest{Name: name, Tenant: "acme"})
	for _, member := range members {
		w.post("group/add_member", `"group":"`+name+`","username":"`+member+`"`)
	}
}

func (w *world) setStatus(r accountserver.Resource, status string) {
	w.post("resource/set_status", `"resource_id":"`+r.ID+`","status":"`+status+`"`)
}

// davLogin makes a user with a WebDAV login whose password is davPassword.
func (w *world) davLogin(owner, name string) accountserver.Resource {
	login := w.user(owner, api.NewResource{Type: "dav", Name: name}).Resources[0]
	h.Must(w.t, w.admin, api.ResourceSetPassword, api.ResourceSetPasswordRequest{ResourceID: login.ID, Password: davPassword})
	return login
}

type roles map[string]accountserver.ProjectRole

func (w *world) project(slug string, members roles) {
	h.Must(w.t, w.admin, api.ProjectCreate, api.ProjectCreateRequest{Slug: slug, Tenant: "acme"})
	for name, role := range members {
		h.Must(w.t, w.admin, api.ProjectSetRole, api.ProjectSetRoleRequest{Project: slug, AccessSubject: api.AccessSubject{Username: name}, Role: role})
	}
}

func (w *world) repo(project, name string) api.Repo {
	return h.Must(w.t, w.admin, api.RepoCreate, api.RepoCreateRequest{Project: project, Name: name}).Repo
}

func named(project, name string) api.RepoRequest {
	return api.RepoRequest{Project: project, Name: name}
}

// addSecondFactor returns an app-specific password for each service.
func (w *world) addSecondFactor(name string, services ...string) map[string]string {
	proof, passwords := api.Proof{Username: name, CurPassword: h.Password}, map[string]string{}
	for _, service := range services {
		passwords[service] = h.Must(w.t, w.admin, api.UserCreateAppSpecificPassword, api.UserCreateAppSpecificPasswordRequest{Proof: proof, Service: service}).Password
	}
	code, err := totp.GenerateCode(h.Must(w.t, w.admin, api.UserEnableOTP, proof).TOTPSecret, time.Now())
	h.Check(w.t, err)
	h.Must(w.t, w.admin, api.UserConfirmOTP, api.UserConfirmOTPRequest{Username: name, OTP: code})
	return passwords
}

// as adds a person's name and password to each request.
func as(c *h.Caller, name, password string) *h.Caller {
	return c.WithHeader("Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte(name+":"+password)))
}

// proxy calls as the web server does.
func (w *world) proxy() *h.Caller { return w.Bearer("").WithHeader("Account-Key", w.key) }

func wantStatus(t *testing.T, what string, response h.Response, want int) h.Response {
	t.Helper()
	if response.Status != want {
		t.Fatalf("%s: got %d (%v), want %d", what, response.Status, response.Err, want)
	}
	return response
}

// ask wants a status from /auth/basic for a query.
func ask(t *testing.T, c *h.Caller, query string, want int) h.Response {
	t.Helper()
	response := wantStatus(t, "?"+query, c.Get("/auth/basic?"+query), want)
	h.Equal(t, "whether a user is named", response.Header.Get("Account-User") != "", want == 200)
	h.Equal(t, "whether a password is asked for", response.Header.Get("WWW-Authenticate") != "", want == 401)
	return response
}

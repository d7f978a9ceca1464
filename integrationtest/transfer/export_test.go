package transfer_test

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/pquerna/otp/totp"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// post makes a call that has to succeed, and returns the texts at the top of its reply.
func post(t *testing.T, s *h.Server, call, body string) map[string]string {
	t.Helper()
	response := s.Admin().Post(call, body)
	h.Check(t, response.Err)
	var reply map[string]any
	h.Check(t, json.Unmarshal(response.Body, &reply))
	texts := map[string]string{}
	for name, value := range reply {
		texts[name], _ = value.(string)
	}
	return texts
}

func code(t *testing.T, secret string, ahead time.Duration) string {
	otp, err := totp.GenerateCode(secret, time.Now().Add(ahead))
	h.Check(t, err)
	return otp
}

func TestAMistypedTenantLeavesTheEarlierExport(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{})
	h.CreateTenant(t, s.Admin(), "empty")
	path := filepath.Join(s.Dir, "users.jsonl")
	s.WriteFile("users.jsonl", "earlier")
	_, told := run(t, s, 3, "export", path, "--tenant", "other")
	h.Contains(t, told, "no such tenant")
	kept, err := os.ReadFile(path)
	h.Check(t, err)
	h.Equal(t, "the file", string(kept), "earlier")
	_, told = run(t, s, 0, "export", path, "--tenant", "Empty")
	h.Contains(t, told, "Users exported: 0.")
}

func TestExportImportExportIsEqual(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		from, to := h.Start(t, h.Options{}), h.Start(t, h.Options{Store: store})
		run(t, from, 0, "import", "testdata/bridge")
		ida := h.CreateUser(t, from.Admin(), api.NewUser{Name: "ida", DisplayName: "=1+1", Resources: []api.NewResource{
			{Type: "web", Name: "site", Status: "readonly"},
			{Type: "email", Name: "ida@example.org", ResourceChanges: api.ResourceChanges{Email: &api.MailboxChanges{Aliases: []string{"i@example.org"}}}},
		}})
		h.Must(t, from.Admin(), api.ResourceCreate, api.ResourceCreateRequest{Username: "ida", Resources: []api.NewResource{{Type: "db", Name: "shop", ParentID: ida.Resources[0].ID}}})
		h.Must(t, from.Admin(), api.UserDisable, api.UserRequest{Username: "ida"})
		h.Must(t, from.Admin(), api.ConsentSign, api.ConsentSignRequest{Username: "ida", SignatureImage: []byte("\x89PNG"),
			ConsentForm: api.ConsentForm{Subpopulation: "main", SignatureImageType: "image/png"}})
		h.CreateUser(t, from.Admin(), api.NewUser{Name: "otto"})
		proof := `{"username":"otto","cur_password":"` + h.Password + `"`
		service := post(t, from, "user/create_app_specific_password", proof+`,"service":"imap"}`)["password"]
		secret := post(t, from, "user/enable_otp", proof+"}")["totp_secret"]
		post(t, from, "user/confirm_otp", `{"username":"otto","otp":"`+code(t, secret, 0)+`"}`)

		path := filepath.Join(from.Dir, "users.jsonl")
		run(t, from, 0, "export", path, "--hashes")
		info, err := os.Stat(path)
		h.Check(t, err)
		h.Equal(t, "mode", info.Mode().Perm(), 0o600)
		first, err := os.ReadFile(path)
		h.Check(t, err)
		run(t, to, 0, "import", path)
		second, _ := run(t, to, 0, "export", "--hashes")
		h.Equal(t, "the second export", second, string(first))
		h.Contains(t, load(t, to, 0, second), "5 unchanged")
		h.Contains(t, load(t, to, 1, strings.TrimSuffix(second, `{"end":true}`+"\n")), "cut short")
		h.Contains(t, load(t, to, 0, strings.Replace(second, `"i@example.org"`, `"j@example.org"`, 1), "--update"), "ida: updated resources")
		h.Contains(t, to.Dump(), "user/export|ok")

		// The two servers have different secret keys.
		signIn(t, to, "otto", h.Password, http.StatusUnauthorized)
		post(t, to, "auth/login", `{"username":"otto","password":"`+h.Password+`","otp":"`+code(t, secret, 30*time.Second)+`"}`)
		post(t, to, "auth/check", `{"username":"otto","service":"imap","password":"`+service+`"}`)
		h.Lacks(t, to.Dump(), secret)
		enabled := h.Must(t, to.Admin(), api.UserEnable, api.UserRequest{Username: "ida"}).User
		h.Equal(t, "the site's status", enabled.Resources[0].Status, "readonly")

		sheet, _ := run(t, to, 0, "export", "--format", "csv")
		h.Contains(t, sheet, `"'=1+1"`)
		h.Lacks(t, sheet, "$argon2")
		h.Contains(t, load(t, to, 0, sheet), "5 unchanged")

		post(t, to, "group/create", `{"name":"staff"}`)
		post(t, to, "group/add_member", `{"group":"staff","username":"otto"}`)
		post(t, to, "permission/grant", `{"permission":"events.read","username":"otto"}`)
		post(t, to, "apikey/create", `{"name":"laptop","username":"otto"}`)
		post(t, to, "add_log", `{"log":{"timestamp":"`+time.Now().UTC().Format(time.RFC3339)+`","username":"otto","log_type":"login"}}`)
		one, _ := run(t, to, 0, "export", "--user", "otto")
		h.Contains(t, one, `"kind":"audit_entry"`, `"kind":"session"`, `"kind":"login_entry"`,
			`"kind":"api_key"`, `"laptop"`, `"group":"staff"`, `"events.read"`, `"kind":"totp"`, `"imap"`)
		h.Lacks(t, one, "digest", "$argon2", secret, `"ida"`)
	})
}

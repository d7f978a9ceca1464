//go:build !short

package oidc_test

import (
	"bufio"
	"crypto/tls"
	"encoding/base64"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestDovecotTakesAToken(t *testing.T) {
	t.Parallel()
	s := startSite(t, h.SQLite)
	webmail, other := s.app(api.OIDCClientCreateRequest{Name: "webmail"}), s.app(api.OIDCClientCreateRequest{Name: "wiki"})
	dovecot := s.app(api.OIDCClientCreateRequest{Name: "dovecot", Introspects: []string{"webmail"}})
	h.Must(t, s.admin, api.PrincipalCreate, api.PrincipalCreateRequest{Name: "mta"})
	h.Grant(t, s.admin, api.AccessSubject{Principal: "mta"}, "", "auth.check", "auth.keys", "mail.lookup")
	mail := servers.StartMail(t, servers.MailOptions{
		Examples: filepath.Join(h.Root(), "packaging", "mail"), URL: s.URL, CAFile: s.caFile(), Socketmap: fmt.Sprint("127.0.0.1:", servers.FreePort(t)),
		Key:        h.Must(t, s.admin, api.APIKeyCreate, api.APIKeyCreateRequest{Name: "key", Principal: "mta"}).Key,
		Mechanisms: dovecot.fromGuide("# In dovecot.conf"), OAuth2: dovecot.fromGuide("# In /etc/dovecot/oauth2.conf"),
	})
	security := s.Bearer("", mail.CA.File).TLS
	authenticate := func(mechanism, response string) string {
		t.Helper()
		conn, err := tls.Dial("tcp", mail.IMAP, security)
		h.Check(t, err)
		defer conn.Close()
		fmt.Fprintf(conn, "a AUTHENTICATE %s %s\r\n", mechanism, base64.StdEncoding.EncodeToString([]byte(response)))
		for lines := bufio.NewScanner(conn); lines.Scan(); {
			switch line := lines.Text(); {
			case strings.HasPrefix(line, "+"):
				// A refusal comes as a challenge first.
				fmt.Fprint(conn, "AQ==\r\n")
			case strings.HasPrefix(line, "a OK"):
				fmt.Fprint(conn, "b SELECT INBOX\r\n")
			case strings.HasPrefix(line, "a "), strings.HasPrefix(line, "b "):
				return line
			}
		}
		return "the connection was closed"
	}
	xoauth2 := func(login, token string) string {
		return authenticate("XOAUTH2", "user="+login+"\x01auth=Bearer "+token+"\x01\x01")
	}

	session := s.user(api.NewUser{Name: "mira", Email: "mira@example.net", Resources: []api.NewResource{{Type: "email", Name: "mira@example.org"}}})
	h.CreateUser(t, s.admin, api.NewUser{Name: "tomas", Resources: []api.NewResource{{Type: "email", Name: "tomas@example.org"}}})
	token := webmail.signIn(session).AccessToken
	h.Contains(t, xoauth2("mira@example.org", token), "b OK")
	h.Contains(t, authenticate("OAUTHBEARER", "n,a=mira@example.org,\x01auth=Bearer "+token+"\x01\x01"), "b OK")
	h.Contains(t, authenticate("PLAIN", "\x00mira@example.org\x00"+h.Password), "b OK")
	h.Contains(t, xoauth2("tomas@example.org", token), "a NO")
	h.Contains(t, xoauth2("mira@example.org", other.signIn(session).AccessToken), "a NO")
	h.Contains(t, xoauth2("mira@example.org", h.Password), "a NO")

	// A contact address opens no mailbox, even if it is verified.
	h.Contains(t, xoauth2("tomas@example.org", webmail.signIn(s.user(api.NewUser{Name: "ida", Email: "tomas@example.org", EmailVerified: true})).AccessToken), "a NO")

	second := webmail.signIn(session).AccessToken
	h.Must(t, s.admin, api.OIDCClientUpdate, api.OIDCClientUpdateRequest{Name: "dovecot", Disabled: new(true)})
	h.Contains(t, xoauth2("mira@example.org", second), "a NO")
	h.Must(t, s.admin, api.OIDCClientUpdate, api.OIDCClientUpdateRequest{Name: "dovecot", Disabled: new(false)})
	h.Contains(t, xoauth2("mira@example.org", second), "b OK")
	h.Must(t, s.admin, api.OIDCApplicationRevoke, api.OIDCApplicationRevokeRequest{Username: "mira", Name: "webmail"})
	h.Contains(t, xoauth2("mira@example.org", token), "a NO")
}

//go:build !short

package mailhost_test

import (
	"crypto/tls"
	"fmt"
	"io"
	"net/smtp"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

// site is a host with Postfix and Dovecot.
type site struct {
	*host
	mail *servers.MailServers
}

func startSite(t *testing.T) *site {
	m := start(t, h.SQLite, "cache: {enabled: true, passwords: 5m}")
	h.Must(t, m.admin, api.PrincipalCreate, api.PrincipalCreateRequest{Name: "dovecot"})
	h.Grant(t, m.admin, api.AccessSubject{Principal: "dovecot"}, "", accountserver.PermissionAuthCheck, accountserver.PermissionAuthKeys, accountserver.PermissionMailLookup)
	return &site{m, servers.StartMail(t, servers.MailOptions{
		Examples: filepath.Join(h.Root(), "packaging", "mail"), URL: m.URL, CAFile: filepath.Join(m.DataDir, "tls", "ca.pem"), Socketmap: m.socketmap,
		Key: h.Must(t, m.admin, api.APIKeyCreate, api.APIKeyCreateRequest{Name: "dovecot", Principal: "dovecot"}).Key,
	})}
}

func (s *site) security() *tls.Config {
	return &tls.Config{RootCAs: s.mail.CA.Pool(), ServerName: "127.0.0.1"}
}

// send goes to port 25, or with a login to the submission port.
func (s *site) send(login smtp.Auth, from, to, body string) error {
	addr := s.mail.SMTP
	if login != nil {
		addr = s.mail.Submission
	}
	client, err := smtp.Dial(addr)
	if err != nil {
		return err
	}
	defer client.Close()
	if login != nil {
		if err := client.StartTLS(s.security()); err != nil {
			return err
		}
		if err := client.Auth(login); err != nil {
			return err
		}
	}
	if err := client.Mail(from); err != nil {
		return err
	}
	if err := client.Rcpt(to); err != nil {
		return err
	}
	data, err := client.Data()
	if err != nil {
		return err
	}
	fmt.Fprintf(data, "From: <%s>\r\nSubject: test\r\n\r\n%s\r\n", from, body)
	return data.Close()
}

const stranger = "stranger@elsewhere.example"

func (s *site) deliver(to, body string) {
	s.t.Helper()
	h.Check(s.t, s.send(nil, stranger, to, body))
}

func (s *site) refuses(login smtp.Auth, from, to, code string) {
	s.t.Helper()
	if err := s.send(login, from, to, "refused"); err == nil || !strings.HasPrefix(err.Error(), code) {
		s.t.Fatalf("from %s to %s: got %v, want %s", from, to, err, code)
	}
}

// inbox returns the server's side of an IMAP session that fetches every message.
func (s *site) inbox(login, password string) string {
	s.t.Helper()
	conn, err := tls.Dial("tcp", s.mail.IMAP, s.security())
	h.Check(s.t, err)
	defer conn.Close()
	fmt.Fprintf(conn, "a LOGIN %q %q\r\nb SELECT INBOX\r\nc FETCH 1:* BODY[TEXT]\r\nd GETQUOTAROOT INBOX\r\ne LOGOUT\r\n", login, password)
	// Dovecot may end without TLS's own goodbye.
	session, _ := io.ReadAll(conn)
	return string(session)
}

func (s *site) eventually(read func() string, parts ...string) (text string) {
	s.t.Helper()
	h.Eventually(s.t, func() error {
		text = read()
		for _, part := range parts {
			if !strings.Contains(text, part) {
				return fmt.Errorf("%q is missing from:\n%s", part, text)
			}
		}
		return nil
	})
	return text
}

// receives wants each body once in the mailbox.
func (s *site) receives(login string, bodies ...string) {
	s.t.Helper()
	session := s.eventually(func() string { return s.inbox(login, h.Password) }, bodies...)
	for _, body := range bodies {
		h.Equal(s.t, "copies of "+body, strings.Count(session, body), 1)
	}
}

func (s *site) onDisk(maildir string) (all string) {
	files, err := filepath.Glob(filepath.Join(s.mail.Root, maildir, "[cn][ue][rw]", "*"))
	h.Check(s.t, err)
	for _, file := range files {
		text, err := os.ReadFile(file)
		h.Check(s.t, err)
		all += string(text)
	}
	return all
}

func plain(login, password string) smtp.Auth { return smtp.PlainAuth("", login, password, "127.0.0.1") }

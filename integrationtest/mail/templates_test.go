package mail_test

import (
	"os"
	"path/filepath"
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestTemplates(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	write := func(name, content string) {
		path := filepath.Join(dir, name)
		h.Check(t, os.MkdirAll(filepath.Dir(path), 0o700))
		h.Check(t, os.WriteFile(path, []byte(content), 0o600))
	}
	write("reset_password.de.txt", "\ufeffSubject: Grüße, {{.DisplayName}}{{\"\\r\\nBcc: eve@example.net\"}}\r\n\r\nÖffne:\r\n{{.Link}}\r\n")
	write("acme/reset_password.txt", "Subject: Acme\n\n{{.Link}}\n")
	write("reset_password.fr.txt", "Subject: Salut\n\n{{if eq .Username \"fay\"}}{{.Missing}}{{end}}{{.Link}}\n")
	config := "mail: {" + links + ", templates_dir: " + dir + `, tenant_links: {acme: {reset_password: "https://acme.example/r?token={token}"}}}`
	s := start(t, h.Options{Config: config})
	h.CreateTenant(t, s.admin, "acme")
	ask := func(name, tenant, lang string) string {
		user := h.CreateUser(t, s.admin, api.NewUser{Name: name, DisplayName: "Jörg", Tenant: tenant, Lang: lang, Email: name + "@example.net", EmailVerified: true})
		h.Must(t, s.panel, api.AuthRequestPasswordReset, api.MailLinkRequest{Email: user.Email, Tenant: tenant})
		return user.Email
	}
	m := s.mails(ask("gerd", "", "de-AT"), "Grüße, Jörg Bcc: eve@example.net")[0]
	h.Equal(t, "recipients", m.To, []string{"gerd@example.net"})
	h.Equal(t, "Bcc", m.Header.Get("Bcc"), "")
	h.Equal(t, "encoding", m.Header.Get("Content-Transfer-Encoding"), "8bit")
	h.Contains(t, m.Body, "Öffne:\nhttps://example.org/reset?token=")
	h.Contains(t, s.mails(ask("anna", "acme", "de"), "Acme")[0].Body, "https://acme.example/r?token=")
	s.token(ask("ines", "", "es"), "Reset your password")
	s.token(ask("fay", "", "fr"), "Reset your password")

	write("reset_password.txt", "Subject: Anew\n\n{{.Link}}\n")
	s.reload(s.smtp.Config() + config)
	s.token(ask("nina", "", ""), "Anew")
}

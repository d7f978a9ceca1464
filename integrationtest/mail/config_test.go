package mail_test

import (
	"os"
	"path/filepath"
	"testing"

	"accountserver/api"
	"accountserver/daemon/config"
	h "accountserver/integrationtest/harness"
)

func TestFaultyConfigurations(t *testing.T) {
	t.Parallel()
	const templates, good = "mail: {templates_dir: .}", "Subject: Hello\n\n{{.Link}}\n"
	for _, c := range []struct{ config, file, content, want string }{
		{config: "smtp: {addr: mail.example.org, from: a@example.org}", want: "smtp.addr"},
		{config: "smtp: {addr: 'localhost:25', from: nobody}", want: "smtp.from"},
		{config: "smtp: {addr: 'localhost:25', from: a@example.org, tls: maybe}", want: "smtp.tls"},
		{config: "smtp: {addr: 'localhost:25', from: a@example.org, username: a}", want: "smtp.username"},
		{config: "smtp: {addr: 'mail.example.org:25', from: a@example.org, tls: none, username: a, password: b}", want: "loopback"},
		{config: "mail: {links: {magic_link: 'https://example.org/'}}", want: "mail.links.magic_link"},
		{config: "mail: {tenant_links: {acme: {magic_link: '/{token}'}}}", want: "mail.tenant_links.acme.magic_link"},
		{config: "mail: {templates_dir: missing}", want: "mail.templates_dir"},
		{templates, "magic_lnik.txt", good, "no mail of the kind"},
		{templates, "magic_link.not a language.txt", good, "the language"},
		{templates, "magic_link.txt", "{{.Link}}\n", "Subject:"},
		{templates, "magic_link.txt", "Subject: Hello\nBcc: a@example.org\n\n{{.Link}}\n", "Subject:"},
		{templates, "magic_link.txt", good + "{{if}}", "magic_link.txt:4"},
		{templates, "magic_link.txt", good + "{{if not .FirstName}}{{.Nickname}}{{end}}", "Nickname"},
		{templates, "magic_link.txt", "Subject: Hello\n\nHello\n", "must show {{.Link}}"},
	} {
		s := h.Prepare(t, h.Options{Config: c.config})
		if c.file != "" {
			s.WriteFile(c.file, c.content)
		}
		if _, err := config.Load(s.ConfigFile); err == nil {
			t.Errorf("%+v was taken", c)
		} else {
			h.Contains(t, err.Error(), c.want)
		}
	}
}

func TestTheBinaryResetsAPassword(t *testing.T) {
	t.Parallel()
	s := start(t, h.Options{Binary: true})
	h.Must(t, s.panel, api.AuthResetPassword, reset(s.resetToken(s.user("mira"))))

	h.Check(t, os.Mkdir(filepath.Join(s.Dir, "texts"), 0o700))
	s.WriteFile("texts/magic_link.txt", "Subject: {{.Nickname}}\n\n{{.Link}}\n")
	s.Configure("mail: {templates_dir: texts}")
	output, err := s.Command("check-config")
	h.Equal(t, "check-config fails", err != nil, true)
	h.Contains(t, output, "magic_link.txt", "Nickname")
}

package config

import (
	"net"
	"net/mail"
	"net/url"
	"strconv"
	"strings"
	"unicode"

	"accountserver/actions/mail/mailtext"
	"accountserver/validators"
)

// The values of smtp.tls.
const (
	SMTPStartTLS = "starttls"
	SMTPImplicit = "implicit"
	SMTPNoTLS    = "none"
)

// MailKeys is the top-level keys of outgoing mail.
type MailKeys struct {
	// SMTP is nil when no mail is sent.
	SMTP *SMTP `yaml:"smtp"`
	Mail Mail  `yaml:"mail"`
}

// SMTP is the server that takes all mail.
type SMTP struct {
	Addr     string `yaml:"addr"`
	From     string `yaml:"from"`
	Helo     string `yaml:"helo"`
	TLS      string `yaml:"tls"`
	CA       Path   `yaml:"ca"`
	Username string `yaml:"username"`
	// Password is also set when it comes from PasswordFile.
	Password     Secret `yaml:"password"`
	PasswordFile Path   `yaml:"password_file"`
}

func (s *SMTP) setDefaults() { s.TLS = SMTPStartTLS }

// HostPort splits Addr. The port is 0 if Addr is malformed.
func (s *SMTP) HostPort() (host string, port int) {
	host, digits, _ := net.SplitHostPort(s.Addr)
	if number, err := strconv.ParseUint(digits, 10, 16); err == nil {
		port = int(number)
	}
	return host, port
}

func (s *SMTP) check(c *checker) {
	host, port := s.HostPort()
	if host == "" || port == 0 {
		c.fault("addr", "must be a host and a port, such as mail.example.org:587")
	}
	if _, err := mail.ParseAddress(s.From); err != nil {
		c.fault("from", "must be one address, such as accounts@example.org or Accounts <accounts@example.org>")
	}
	if s.Helo != "" {
		var err error
		if s.Helo, err = validators.Domain(s.Helo); err != nil {
			c.fault("helo", "%v", err)
		}
	}
	c.oneOf("tls", s.TLS, SMTPStartTLS, SMTPImplicit, SMTPNoTLS)
	checkTLSFiles(c, "", "", s.CA)
	c.secretOrFile("password", &s.Password, s.PasswordFile)
	if (s.Username == "") != (s.Password == "" && s.PasswordFile == "") {
		c.fault("username", "and one of password and password_file are needed together")
	}
	if s.TLS == SMTPNoTLS && host != "localhost" && !net.ParseIP(host).IsLoopback() {
		if s.Username != "" {
			c.fault("tls", "cannot be none with a password, unless the server is on loopback")
		} else {
			c.warn("tls", "is none, so links that reset passwords cross the network in clear text")
		}
	}
}

// Mail is what mails say.
type Mail struct {
	Links MailLinks `yaml:"links"`
	// TenantLinks come before Links, for the users of a tenant.
	TenantLinks  map[string]MailLinks `yaml:"tenant_links"`
	TemplatesDir Path                 `yaml:"templates_dir"`
	// InvitationLifetime is how long the link of an invitation is good.
	InvitationLifetime Duration `yaml:"invitation_lifetime"`
}

func (m *Mail) setDefaults() { m.InvitationLifetime = 14 * day }

func (m *Mail) check(c *checker) {
	if m.InvitationLifetime <= 0 || m.InvitationLifetime > 365*day {
		c.fault("invitation_lifetime", "must be above 0 and at most 365d")
	}
	for tenant := range m.TenantLinks {
		if label, err := validators.Label(tenant); err != nil || label != tenant {
			c.fault(join("tenant_links", tenant), "must be a tenant's name, in lower case")
		}
	}
	if m.TemplatesDir != "" {
		if _, err := mailtext.Load(string(m.TemplatesDir)); err != nil {
			c.fault("templates_dir", "%v", err)
		}
	}
}

// MailLinks are URLs in which {token} is replaced. Without one, its workflow is off.
type MailLinks struct {
	VerifyEmail   string `yaml:"verify_email"`
	ResetPassword string `yaml:"reset_password"`
	MagicLink     string `yaml:"magic_link"`
	Invitation    string `yaml:"invitation"`
}

func (l *MailLinks) check(c *checker) {
	check := func(key, link string) {
		u, err := url.Parse(strings.ReplaceAll(link, "{token}", "token"))
		if link != "" && (err != nil || u.Scheme == "" || !strings.Contains(link, "{token}") || strings.ContainsFunc(link, unicode.IsSpace)) {
			c.fault(key, "must be a URL with {token} in it, such as https://example.org/confirm?token={token}")
		}
	}
	check("verify_email", l.VerifyEmail)
	check("reset_password", l.ResetPassword)
	check("magic_link", l.MagicLink)
	check("invitation", l.Invitation)
}

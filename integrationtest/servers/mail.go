package servers

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"
)

// MailOptions says where Postfix and Dovecot find the account server.
type MailOptions struct {
	// Examples is the folder of the shipped example files.
	Examples                    string
	URL, CAFile, Key, Socketmap string
	// Mechanisms, if set, replaces Dovecot's line auth_mechanisms. OAuth2 is its file oauth2.conf.
	Mechanisms, OAuth2 string
}

// MailServers is Postfix and Dovecot on 127.0.0.1, configured by the example files with
// other paths and ports. Mail for other hosts is logged and discarded.
type MailServers struct {
	SMTP, Submission, IMAP string
	// CA signed their certificate. Root holds the maildirs.
	CA   *CA
	Root string

	t   testing.TB
	dir string
}

// StartMail starts both, and stops them at clean-up. Postfix runs only as root.
func StartMail(t testing.TB, options MailOptions) *MailServers {
	t.Helper()
	if os.Geteuid() != 0 {
		t.Fatal("Postfix runs only as root: run this test as root")
	}
	// The path must be short enough for Unix sockets, and open to the servers' users.
	dir, err := os.MkdirTemp("", "mail")
	noError(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	m := &MailServers{
		SMTP: loopback(FreePort(t)), Submission: loopback(FreePort(t)), IMAP: loopback(FreePort(t)),
		CA: NewCA(t), Root: filepath.Join(dir, "vmail"), t: t, dir: dir,
	}
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("the log of Postfix:\n%s\nthe log of Dovecot:\n%s", m.PostfixLog(), m.DovecotLog())
		}
	})
	for _, folder := range []string{"postfix", "dovecot", "spool", "vmail"} {
		noError(t, os.Mkdir(m.in(folder), 0o755))
	}
	noError(t, os.Chmod(dir, 0o755))
	m.Run("chown", "nobody:nogroup", m.Root)
	m.configure(options)

	m.Run("/usr/sbin/postfix", "-c", m.in("postfix"), "check")
	StartProcess(t, listening(m.IMAP), nil, "/usr/sbin/dovecot", "-F", "-c", m.in("dovecot/dovecot.conf"))
	// It changes its user, and so would outlive a test that is killed but for -e.
	StartProcess(t, listening(m.Submission), nil, "/usr/lib/postfix/sbin/master", "-d", "-e", "1800", "-c", m.in("postfix"))
	return m
}

func (m *MailServers) configure(options MailOptions) {
	certificate := m.CA.Issue(m.t, "mail")
	local := strings.NewReplacer(
		"/etc/ssl/mail/cert.pem", certificate.CertFile, "/etc/ssl/mail/key.pem", certificate.KeyFile,
		"/etc/dovecot", m.in("dovecot"), "/var/spool/postfix", m.in("spool"), "/var/vmail", m.Root,
		"uid = vmail", "uid = nobody", "gid = vmail", "gid = nogroup",
		"https://127.0.0.1:4040", options.URL, "127.0.0.1:4025", options.Socketmap, "submission inet", m.Submission+" inet",
	)
	file := func(path string) string {
		text, err := os.ReadFile(path)
		noError(m.t, err)
		return string(text)
	}
	example := func(name string) string { return local.Replace(file(filepath.Join(options.Examples, name))) }
	_, imapPort, _ := net.SplitHostPort(m.IMAP)
	// Debian's services, on a port of ours and outside a chroot that nothing has filled.
	services := regexp.MustCompile(`(?m)^smtp +inet`).ReplaceAllString(file("/usr/share/postfix/master.cf.dist"), m.SMTP+" inet") + example("submission.cf")
	dovecot := example("dovecot-2.3.conf")
	if options.Mechanisms != "" {
		dovecot = regexp.MustCompile(`(?m)^auth_mechanisms.*`).ReplaceAllLiteralString(dovecot, local.Replace(options.Mechanisms))
	}
	for name, content := range map[string]string{
		"dovecot/oauth2.conf":       local.Replace(options.OAuth2),
		"dovecot/accountserver.lua": example("accountserver.lua"), "dovecot/accountserver.key": options.Key + "\n",
		"dovecot/accountserver-ca.pem": file(options.CAFile),
		"dovecot/dovecot.conf":         dovecot + fmt.Sprintf(dovecotOnLoopback, m.dir, imapPort),
		"postfix/main.cf":              example("main.cf") + fmt.Sprintf(postfixOnLoopback, m.dir),
		"postfix/master.cf":            regexp.MustCompile(`(?m)^([^#\s]\S*(\s+\S+){3}\s+)y`).ReplaceAllString(services, "${1}n"),
	} {
		mode := os.FileMode(0o644)
		if strings.HasSuffix(name, ".key") {
			mode = 0o600
		}
		noError(m.t, os.WriteFile(m.in(name), []byte(content), mode))
		// Postfix waits for a file that has only just been written.
		noError(m.t, os.Chtimes(m.in(name), time.Time{}, time.Now().Add(-time.Minute)))
	}
}

const dovecotOnLoopback = `
listen = 127.0.0.1
base_dir = %[1]s/run
state_dir = %[1]s/state
log_path = %[1]s/dovecot.log
auth_failure_delay = 0
service anvil {
  unix_listener anvil-auth-penalty {
    mode = 0
  }
}
service imap-login {
  inet_listener imap {
    port = 0
  }
  inet_listener imaps {
    port = %[2]s
  }
}
`

const postfixOnLoopback = `
queue_directory = %[1]s/spool
data_directory = %[1]s/postfix-data
maillog_file = %[1]s/postfix.log
maillog_file_prefixes = %[1]s
inet_interfaces = 127.0.0.1
inet_protocols = ipv4
default_transport = discard:
relay_transport = discard:
smtp_dns_support_level = disabled
smtpd_peername_lookup = no
`

func noError(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func listening(addr string) func() error {
	return func() error {
		connection, err := net.Dial("tcp", addr)
		if err != nil {
			return err
		}
		return connection.Close()
	}
}

func (m *MailServers) in(name string) string { return filepath.Join(m.dir, name) }

func (m *MailServers) read(name string) string {
	// A log that is not there yet is empty.
	text, _ := os.ReadFile(m.in(name))
	return string(text)
}

// PostfixLog is all that Postfix has logged.
func (m *MailServers) PostfixLog() string { return m.read("postfix.log") }

// DovecotLog is all that Dovecot has logged.
func (m *MailServers) DovecotLog() string { return m.read("dovecot.log") }

// Run runs a program that has to succeed, and returns what it printed.
func (m *MailServers) Run(name string, args ...string) string {
	m.t.Helper()
	output, err := exec.Command(name, args...).CombinedOutput()
	if err != nil {
		m.t.Fatalf("%s %q: %v\n%s", name, args, err, output)
	}
	return string(output)
}

// Doveadm runs a command of doveadm on this Dovecot.
func (m *MailServers) Doveadm(args ...string) string {
	m.t.Helper()
	return m.Run("doveadm", append([]string{"-c", m.in("dovecot/dovecot.conf")}, args...)...)
}

// Flush has Postfix try its deferred mail again.
func (m *MailServers) Flush() { m.Run("/usr/sbin/postqueue", "-c", m.in("postfix"), "-f") }

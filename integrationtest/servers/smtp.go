package servers

import (
	"bytes"
	"crypto/tls"
	"fmt"
	"io"
	"log"
	"mime"
	"mime/quotedprintable"
	"net"
	"net/mail"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"
)

// SMTPOptions says how an SMTP server treats its clients.
type SMTPOptions struct {
	// TLS is starttls, implicit or none.
	TLS string
	// Password, unless "", is required, with the name "relay".
	Password string
	// NoUTF8 leaves SMTPUTF8 out.
	NoUTF8 bool
}

// SMTP is a mail server on loopback that keeps what it is given.
type SMTP struct {
	SMTPOptions
	Addr, CAFile string

	mutex    sync.Mutex
	mails    []Mail
	codes    map[string]int
	attempts map[string]int
}

// Mail is a message that was delivered.
type Mail struct {
	To     []string
	Header mail.Header
	// Subject and Body are decoded, and lines end in "\n".
	Subject, Body string
	OverTLS       bool
	// Hello is the name that the client gave in EHLO.
	Hello string
}

// StartSMTP starts a server, and stops it when the test ends.
func StartSMTP(t testing.TB, options SMTPOptions) *SMTP {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	ca := NewCA(t)
	s := &SMTP{SMTPOptions: options, Addr: listener.Addr().String(), CAFile: ca.File, codes: map[string]int{}, attempts: map[string]int{}}
	server := smtp.NewServer(smtp.BackendFunc(func(conn *smtp.Conn) (smtp.Session, error) {
		return &smtpSession{server: s, conn: conn}, nil
	}))
	server.Domain, server.EnableSMTPUTF8, server.ErrorLog = "localhost", !options.NoUTF8, log.New(io.Discard, "", 0)
	security := &tls.Config{Certificates: []tls.Certificate{ca.Issue(t, "smtp").TLS}, MinVersion: tls.VersionTLS12}
	switch options.TLS {
	case "starttls":
		server.TLSConfig = security
	case "implicit":
		listener = tls.NewListener(listener, security)
	default:
		server.AllowInsecureAuth = true
	}
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() {
		_ = server.Close()
		_ = listener.Close()
	})
	return s
}

// Config is the YAML that has the account server send through s.
func (s *SMTP) Config() string {
	login := ""
	if s.Password != "" {
		login = fmt.Sprintf(", username: relay, password: %q", s.Password)
	}
	return fmt.Sprintf("smtp: {addr: %q, from: 'Accounts <accounts@example.org>', tls: %s, ca: %q%s}\n", s.Addr, s.TLS, s.CAFile, login)
}

// Refuse answers each mail to the address with this code, quoting the mail as
// some filters do. 0 ends that.
func (s *SMTP) Refuse(address string, code int) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.codes[address] = code
}

// Attempts counts the mails to an address, taken or refused.
func (s *SMTP) Attempts(address string) int {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.attempts[address]
}

// Take returns the mails to an address that came since the last call.
func (s *SMTP) Take(address string) (taken []Mail) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.mails = slices.DeleteFunc(s.mails, func(m Mail) bool {
		match := slices.Contains(m.To, address)
		if match {
			taken = append(taken, m)
		}
		return match
	})
	return taken
}

type smtpSession struct {
	server   *SMTP
	conn     *smtp.Conn
	loggedIn bool
	to       []string
}

func (*smtpSession) AuthMechanisms() []string { return []string{sasl.Plain} }

func (s *smtpSession) Auth(string) (sasl.Server, error) {
	return sasl.NewPlainServer(func(_, username, password string) error {
		if s.loggedIn = username == "relay" && password == s.server.Password; !s.loggedIn {
			return smtp.ErrAuthFailed
		}
		return nil
	}), nil
}

func (s *smtpSession) Mail(string, *smtp.MailOptions) error {
	if s.server.Password != "" && !s.loggedIn {
		return smtp.ErrAuthRequired
	}
	return nil
}

func (s *smtpSession) Rcpt(to string, _ *smtp.RcptOptions) error {
	s.to = append(s.to, to)
	return nil
}

func (s *smtpSession) Data(data io.Reader) error {
	message, err := mail.ReadMessage(data)
	if err != nil {
		return err
	}
	if message.Header.Get("Content-Transfer-Encoding") == "quoted-printable" {
		message.Body = quotedprintable.NewReader(message.Body)
	}
	body, err := io.ReadAll(message.Body)
	if err != nil {
		return err
	}
	m := Mail{To: s.to, Header: message.Header, Body: string(bytes.ReplaceAll(body, []byte("\r\n"), []byte("\n")))}
	if m.Subject, err = new(mime.WordDecoder).DecodeHeader(message.Header.Get("Subject")); err != nil {
		return err
	}
	m.Hello = s.conn.Hostname()
	_, m.OverTLS = s.conn.TLSConnectionState()
	s.server.mutex.Lock()
	defer s.server.mutex.Unlock()
	s.server.attempts[s.to[0]]++
	if code := s.server.codes[s.to[0]]; code != 0 {
		return &smtp.SMTPError{Code: code, Message: s.to[0] + " " + strings.Join(strings.Fields(m.Body), " ")}
	}
	s.server.mails = append(s.server.mails, m)
	return nil
}

func (s *smtpSession) Reset() { s.to = nil }

func (*smtpSession) Logout() error { return nil }

// Package smtp hands mail to one SMTP server.
package smtp

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	netmail "net/mail"
	"net/netip"
	"net/textproto"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	gomail "github.com/wneessen/go-mail"
	"github.com/wneessen/go-mail/smtp"

	"accountserver/actions/mail"
)

const (
	stepTimeout = time.Minute
	// maxLineBytes is the limit of RFC 5322.
	maxLineBytes = 998
)

// Sender is a mail.Mailer that makes a connection for each mail.
type Sender struct {
	Host string
	Port int
	From *netmail.Address
	// Hello is the name to give in EHLO, or "" for one that is found out.
	Hello string
	// TLS must name the server. With nil, all goes in clear text.
	TLS *tls.Config
	// Implicit starts with TLS. Otherwise the server must offer STARTTLS.
	Implicit bool
	// Username is "" for no authentication.
	Username, Password string
}

// Send implements mail.Mailer.
func (s *Sender) Send(ctx context.Context, m mail.Message) error {
	// The library leaves a connection open after a failed greeting, and heeds a
	// context only while it dials.
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	conn, err := (&net.Dialer{Timeout: stepTimeout}).DialContext(ctx, "tcp", net.JoinHostPort(s.Host, strconv.Itoa(s.Port)))
	if err != nil {
		return fmt.Errorf("reaching the SMTP server: %w", err)
	}
	context.AfterFunc(ctx, func() { _ = conn.Close() })
	hostname, _ := os.Hostname()
	options := []gomail.Option{
		gomail.WithPort(s.Port), gomail.WithTimeout(stepTimeout), gomail.WithTLSPolicy(gomail.NoTLS), gomail.WithoutNoop(),
		gomail.WithHELO(cmp.Or(s.Hello, helloName(hostname, conn.LocalAddr().(*net.TCPAddr).AddrPort().Addr()))),
		gomail.WithDialContextFunc(func(context.Context, string, string) (net.Conn, error) {
			if s.Implicit {
				return tls.Client(conn, s.TLS), nil
			}
			return conn, nil
		}),
	}
	if s.TLS != nil && !s.Implicit {
		options = append(options, gomail.WithTLSPolicy(gomail.TLSMandatory), gomail.WithTLSConfig(s.TLS))
	}
	host := s.Host
	if strings.Contains(host, ":") {
		host = "[" + host + "]"
	}
	client, err := gomail.NewClient(host, options...)
	if err != nil {
		return err
	}
	session, err := client.DialToSMTPClientWithContext(ctx)
	if err == nil && s.Username != "" {
		err = s.authenticate(session, host)
	}
	if err != nil {
		if reply, ok := errors.AsType[*textproto.Error](err); ok {
			return refusal("opening the session", reply.Code, "")
		}
		return fmt.Errorf("reaching the SMTP server: %w", err)
	}
	needsUTF8 := strings.ContainsFunc(s.From.Address+m.To, func(r rune) bool { return r > unicode.MaxASCII })
	if offered, _ := session.Extension("SMTPUTF8"); needsUTF8 && !offered {
		_ = client.CloseWithSMTPClient(session)
		return fmt.Errorf("an address is not ASCII, and the SMTP server does not offer SMTPUTF8: %w", mail.ErrRefused)
	}
	// A mail that asks for SMTPUTF8 may bounce at a later server that lacks it.
	session.SkipSMTPUTF8(!needsUTF8)
	eightBit, _ := session.Extension("8BITMIME")
	message := s.compose(m, eightBit)
	err = client.SendWithSMTPClient(session, message)
	_ = client.CloseWithSMTPClient(session)
	// What fails after the server took the mail must not make it go twice.
	if message.IsDelivered() {
		return nil
	}
	if failure, ok := errors.AsType[*gomail.SendError](err); ok {
		return refusal(failure.Reason.String(), failure.ErrorCode(), failure.EnhancedStatusCode())
	}
	return errors.New("the SMTP server did not take the mail")
}

var fullName = regexp.MustCompile(`^([a-zA-Z0-9-]+\.)+[a-zA-Z][a-zA-Z0-9-]*$`)

// helloName is the host's name if that is a full domain name, and otherwise its
// address in brackets, as RFC 5321 asks. Strict servers refuse a bare name.
func helloName(hostname string, local netip.Addr) string {
	if fullName.MatchString(hostname) {
		return hostname
	}
	if local = local.Unmap().WithZone(""); local.Is6() {
		return "[IPv6:" + local.String() + "]"
	}
	return "[" + local.String() + "]"
}

// refusal leaves out the server's words, which often quote the address or a link.
func refusal(step string, code int, enhanced string) error {
	answer := strings.TrimSpace(fmt.Sprintf("%d %s", code, enhanced))
	switch {
	case code == 0:
		return fmt.Errorf("%s: the connection to the SMTP server failed", step)
	case code >= 500:
		return fmt.Errorf("%s: the SMTP server answered %s: %w", step, answer, mail.ErrRefused)
	}
	return fmt.Errorf("%s: the SMTP server answered %s", step, answer)
}

func (s *Sender) authenticate(session *smtp.Client, host string) error {
	local := s.Host == "localhost" || net.ParseIP(s.Host).IsLoopback()
	if s.TLS == nil && !local {
		return errors.New("credentials are not sent without TLS")
	}
	_, offered := session.Extension("AUTH")
	switch mechanisms := strings.Fields(strings.ToUpper(offered)); {
	case slices.Contains(mechanisms, "PLAIN"):
		return session.Auth(smtp.PlainAuth("", s.Username, s.Password, host, local))
	case slices.Contains(mechanisms, "LOGIN"):
		return session.Auth(smtp.LoginAuth(s.Username, s.Password, host, local))
	case slices.Contains(mechanisms, "SCRAM-SHA-256"):
		return session.Auth(smtp.ScramSHA256Auth(s.Username, s.Password))
	case slices.Contains(mechanisms, "CRAM-MD5"):
		return session.Auth(smtp.CRAMMD5Auth(s.Username, s.Password))
	}
	return errors.New("it offers none of AUTH PLAIN, LOGIN, SCRAM-SHA-256 and CRAM-MD5")
}

// compose encodes the body only where it must, since that breaks a link up.
func (s *Sender) compose(m mail.Message, eightBit bool) *gomail.Msg {
	encoding := gomail.NoEncoding
	if !eightBit || slices.ContainsFunc(strings.Split(m.Body, "\n"), func(line string) bool { return len(line) > maxLineBytes }) {
		encoding = gomail.EncodingQP
	}
	message := gomail.NewMsg(gomail.WithEncoding(encoding), gomail.WithNoDefaultUserAgent())
	message.FromMailAddress(s.From)
	message.ToMailAddress(&netmail.Address{Address: m.To})
	message.Subject(m.Subject)
	message.SetMessageIDWithValue(m.ID + s.From.Address[strings.LastIndexByte(s.From.Address, '@'):])
	message.SetGenHeader("Auto-Submitted", "auto-generated")
	message.SetBodyString(gomail.TypeTextPlain, m.Body)
	return message
}

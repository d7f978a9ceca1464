// Package mailtext holds the words of each mail: the built-in templates, and
// those with which an operator replaces them by language and tenant.
package mailtext

import (
	"errors"
	"fmt"
	"strings"
	"text/template"
	"time"
)

// Kind is what a mail is for. It names the template, and is stored in the outbox.
type Kind string

// The kinds. The first five carry a link.
const (
	VerifyEmail         Kind = "verify_email"
	ChangeEmail         Kind = "change_email"
	ResetPassword       Kind = "reset_password"
	MagicLink           Kind = "magic_link"
	Invitation          Kind = "invitation"
	EmailChanged        Kind = "email_changed"
	PasswordChanged     Kind = "password_changed"
	SecondFactorChanged Kind = "second_factor_changed"
	NewDevice           Kind = "new_device"
	AccountExpiring     Kind = "account_expiring"
	DeletionRequested   Kind = "deletion_requested"
	CertificateExpiring Kind = "certificate_expiring"
	RenewalFailed       Kind = "renewal_failed"
)

// HasLink reports whether mails of the kind carry a token.
func (k Kind) HasLink() bool {
	return k == VerifyEmail || k == ChangeEmail || k == ResetPassword || k == MagicLink || k == Invitation
}

// Data is what a template can show. It waits in the outbox as JSON.
type Data struct {
	Username    string `json:"username"`
	DisplayName string `json:"display_name,omitzero"`
	FirstName   string `json:"first_name,omitzero"`
	LastName    string `json:"last_name,omitzero"`
	Tenant      string `json:"tenant,omitzero"`
	Lang        string `json:"lang,omitzero"`
	// Email is the recipient.
	Email     string    `json:"email"`
	Link      string    `json:"link,omitzero"`
	NewEmail  string    `json:"new_email,omitzero"`
	ExpiresAt time.Time `json:"expires_at,omitzero"`
	Browser   string    `json:"browser,omitzero"`
	OS        string    `json:"os,omitzero"`
	Country   string    `json:"country,omitzero"`
	// Names are those of a certificate, with commas between them.
	Names string `json:"names,omitzero"`
}

// Set is a choice of templates that have all been checked.
type Set struct{ builtIn, custom map[place]text }

// place is what a template is for. Its tenant and language may be "".
type place struct {
	kind         Kind
	tenant, lang string
}

// text is parsed in two parts, so that no value can move the border between them.
type text struct{ subject, body *template.Template }

// Render uses the tenant's template before the common one, and within each the
// closest language. The subject is one line. If an operator's template fails on
// this data, it returns the built-in words together with the error.
func (s *Set) Render(kind Kind, data Data) (subject, body string, err error) {
	if custom, ok := s.choose(kind, data); ok {
		if subject, body, err = custom.render(data); err == nil {
			return subject, body, nil
		}
	}
	builtIn, ok := s.builtIn[place{kind: kind}]
	if !ok {
		return "", "", fmt.Errorf("there is no mail of the kind %q", kind)
	}
	subject, body, failed := builtIn.render(data)
	return subject, body, errors.Join(err, failed)
}

func (s *Set) choose(kind Kind, data Data) (text, bool) {
	for _, tenant := range []string{data.Tenant, ""} {
		for lang := data.Lang; ; lang = lang[:max(0, strings.LastIndexByte(lang, '-'))] {
			if found, ok := s.custom[place{kind, tenant, lang}]; ok {
				return found, true
			}
			if lang == "" {
				break
			}
		}
	}
	return text{}, false
}

func (t text) render(data Data) (subject, body string, err error) {
	var head, rest strings.Builder
	if err := errors.Join(t.subject.Execute(&head, data), t.body.Execute(&rest, data)); err != nil {
		return "", "", err
	}
	if !strings.Contains(rest.String(), data.Link) {
		return "", "", fmt.Errorf("%s: the body must show {{.Link}}", t.body.Name())
	}
	return strings.Join(strings.Fields(head.String()), " "), rest.String(), nil
}

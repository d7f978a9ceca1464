package importer

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"accountserver"
	"accountserver/api"
)

// Row is one user, group, mail domain or forward of a file, or a part of the file that is at fault.
type Row struct {
	api.ImportRow
	// Group is set in place of the user.
	Group *api.PortableGroup
	// Mail is set in place of the user too.
	Mail *api.PortableMail
	// File is set in a folder, and Line where the file holds many rows.
	File string
	Line int
	// Complete says that what the row leaves out is empty, and not unknown.
	Complete bool
	// Progress is how much of the input has been read, from 0 to 1.
	Progress float64
	// LeftOut says, by field, why the user is imported without a value that the file has.
	LeftOut map[string]string
	// Remarks is what else the report should say of the user.
	Remarks []string
	// Err is why the row cannot be imported.
	Err error

	// quota and aliases are for the mailbox that Options.Mailboxes gives.
	quota   *int64
	aliases []string
}

func (r *Row) fail(err error) { r.Err = cmp.Or(r.Err, err) }

func (r *Row) lock() { r.User.Status = accountserver.UserInactive }

// leaveOut lets the user be imported without a field. reason is a whole clause.
func (r *Row) leaveOut(field, reason string) {
	if r.LeftOut == nil {
		r.LeftOut = map[string]string{}
	}
	r.LeftOut[field] = reason
}

// refuse reports a value that cannot be read, under its name in the source. The
// row fails, unless a user can do without the field.
func (r *Row) refuse(name, field string, err error) {
	if slices.Contains(passwordFields, field) {
		field = "password"
	}
	if group, _, _ := strings.Cut(field, "."); slices.Contains(api.OptionalImportFields, group) {
		r.leaveOut(field, name+" "+err.Error())
	} else {
		r.fail(fmt.Errorf("%s %w", name, err))
	}
}

func hasControls(text string) bool { return strings.ContainsFunc(text, unicode.IsControl) }

// dropControls leaves out the optional values that hold a control character. The
// server refuses those as it decodes a request, before it could leave them out itself.
func (r *Row) dropControls() {
	const reason = "it holds a control character"
	user := &r.User
	for _, optional := range []struct {
		field string
		value *string
	}{
		{"display_name", &user.DisplayName}, {"first_name", &user.FirstName}, {"last_name", &user.LastName}, {"lang", &user.Lang},
		{"password", &r.Password}, {"password", &user.PasswordHash}, {"email", &user.Email},
	} {
		if hasControls(*optional.value) && (optional.field != "email" || user.Name != "") {
			*optional.value = ""
			r.leaveOut(optional.field, reason)
		}
	}
	if slices.ContainsFunc(user.Roles, hasControls) {
		user.Roles = slices.DeleteFunc(user.Roles, hasControls)
		r.leaveOut("roles", reason)
	}
	for name, value := range user.Attributes {
		if hasControls(name) || hasControls(value) {
			delete(user.Attributes, name)
			r.leaveOut("attributes."+shown(name), reason)
		}
	}
}

// take gives a row one value, which the source has under name. field is where the
// format would put it: "" if it has no use for it, or ignored if nobody would miss
// it. --map overrules the format.
func (r *reader) take(row *Row, name, field, value string) {
	field = r.mapped(name, field)
	if !slices.Contains(passwordFields, field) {
		value = trim(value)
	}
	switch {
	case value == "" || field == ignored:
	case field == "":
		r.leave(name, value, row.Line)
	default:
		if err := row.set(field, value, dates{order: r.DateOrder, zone: r.Zone}); err != nil {
			row.refuse(name, field, err)
		}
	}
}

// takeAttribute is take for a value that the source lets its operators name freely.
func (r *reader) takeAttribute(row *Row, name, attribute, value string) {
	if r.mapped(name, "") == "" {
		r.suspect(name, value, row.Line)
	}
	r.take(row, name, "attributes."+attribute, value)
}

// mapped returns the field that --map gives a name, or else field. A lock with an
// encoding of its own keeps that, when --map only confirms that it is one.
func (r *reader) mapped(name, field string) string {
	if len(r.Map) == 0 {
		return field
	}
	chosen := r.Map[fold(name)]
	if strings.HasPrefix(field, lockPrefix) && slices.Contains([]string{"disabled", "status", "expires_at"}, chosen) {
		return field
	}
	return cmp.Or(chosen, field)
}

var plainName = regexp.MustCompile(`^[\pL\pN][\pL\pM\pN ._@+'()/#-]{0,79}$`)

// Printable reports whether a text from a file is fit for a report. In a file that
// was misread, what stands in the place of a name may be a secret.
func Printable(text string) bool {
	if !plainName.MatchString(text) {
		return false
	}
	local, _, _ := strings.Cut(text, "@")
	return !slices.ContainsFunc(strings.Fields(local), func(word string) bool {
		return hexRun.MatchString(word) || isDES(word) || len(word) >= longToken && strings.ContainsAny(word, numerals) && word != strings.ToLower(word)
	})
}

var errNoName = errors.New("it has neither a user name nor an address")

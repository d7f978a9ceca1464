package transfer

import (
	"context"
	"errors"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/internal/strictjson"
	"accountserver/internal/structs"
)

// portableFields has the place of each field of api.PortableUser, by its JSON name.
var portableFields = func() map[string]int {
	places := map[string]int{}
	for field := range reflect.TypeFor[api.PortableUser]().Fields() {
		places[structs.JSONName(field)] = field.Index[0]
	}
	return places
}()

func clearField(user *api.PortableUser, name string) {
	reflect.ValueOf(user).Elem().Field(portableFields[name]).SetZero()
}

// prepareLeniently prepares a row again without each optional value that was refused.
func (b *batch) prepareLeniently(ctx context.Context, c *actions.Call, r *row) error {
	// Each round drops a value, and one fault may hide the next.
	const maxRounds = 5
	for round := 1; ; round++ {
		err := b.prepare(ctx, c.Fork(), r)
		refusal, ok := errors.AsType[*accountserver.Error](err)
		if !b.Lenient || !ok || refusal.Code != accountserver.CodeInvalid || round == maxRounds {
			return err
		}
		// The request stays as it came.
		r.ImportRow = new(*r.ImportRow)
		dropped := false
		// The aliases go from the last, so that the places of the others hold.
		for _, path := range slices.SortedFunc(maps.Keys(refusal.Fields), lastFirst) {
			if field := r.drop(path); field != "" {
				r.leaveOut(field, path+" "+strings.Join(refusal.Fields[path], " and "))
				dropped = true
			}
		}
		if !dropped {
			return err
		}
	}
}

func lastFirst(a, b string) int {
	if len(a) != len(b) {
		return len(b) - len(a)
	}
	return strings.Compare(b, a)
}

var aliasPath = regexp.MustCompile(`^resources\[0\]\.email\.aliases\[(\d+)\]$`)

// drop takes a value out of the row, and returns its field. It returns "" if the row needs the value.
func (r *row) drop(path string) string {
	user := &r.User
	field, attribute, _ := strings.Cut(path, ".")
	switch alias := aliasPath.FindStringSubmatch(path); {
	case alias != nil && len(user.Resources) == 1:
		// The pattern admits only digits.
		i, _ := strconv.Atoi(alias[1])
		mailbox := user.Resources[0]
		mailbox.Email = new(*mailbox.Email)
		mailbox.Email.Aliases = slices.Delete(slices.Clone(mailbox.Email.Aliases), i, i+1)
		user.Resources = []api.PortableResource{mailbox}
		return "aliases"
	case field == "password", field == "password_hash":
		r.Password, r.PasswordAlgorithm, user.PasswordHash = "", "", ""
		return "password"
	case field == "totp_secret":
		r.TOTPSecret, user.TOTPRequired = "", true
		return "second_factor"
	case !slices.Contains(api.OptionalImportFields, field), user.Name == "" && (field == "email" || field == "id" && user.Email == ""):
		return ""
	case attribute != "" && field == "attributes":
		user.Attributes = maps.Clone(user.Attributes)
		maps.DeleteFunc(user.Attributes, func(name, _ string) bool { return strictjson.Printable(name) == attribute })
		return path
	case field == "email":
		user.EmailVerified = false
	}
	clearField(user, field)
	return field
}

func (r *row) leaveOut(field, reason string) { r.leftOut = withReason(r.leftOut, field, reason) }

// withReason returns a copy of reasons with one more.
func withReason(reasons map[string]string, field, reason string) map[string]string {
	more := map[string]string{field: reason}
	for known, earlier := range reasons {
		if known != field || earlier == reason {
			more[known] = earlier
		} else {
			more[known] = earlier + ", and " + reason
		}
	}
	return more
}

// chosen reports whether a field of a stored user is compared and updated.
func (b *batch) chosen(field string) bool {
	return len(b.Fields) == 0 || slices.Contains(b.Fields, field) || field == "password_hash" && slices.Contains(b.Fields, "password")
}

func checkChosenFields(c *actions.Call, fields []string) {
	for i, field := range fields {
		if _, known := portableFields[field]; !known && field != "password" {
			c.At("fields").Index(i).Fault("must be a field of a user: %s", strings.Join(slices.Sorted(maps.Keys(portableFields)), ", "))
		}
	}
}

// narrow returns the row without the fields that were not chosen.
func (b *batch) narrow(whole *row) *row {
	if len(b.Fields) == 0 {
		return whole
	}
	r := *whole
	r.ImportRow, r.account = new(*whole.ImportRow), whole.account.Clone()
	for field := range portableFields {
		if !b.chosen(field) {
			clearField(&r.User, field)
		}
	}
	if !b.chosen("password_hash") {
		r.Password, r.account.PasswordHash = "", ""
	}
	if !b.chosen("resources") {
		r.account.Resources = nil
	}
	if !b.chosen("created_at") {
		r.account.CreatedAt = 0
	}
	return &r
}

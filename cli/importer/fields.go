package importer

import (
	"errors"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/go-json-experiment/json"

	"accountserver"
	"accountserver/api"
)

// ignored is the field of a column that is left out on purpose.
const ignored = "-"

// lockedHeadings say, by a flag or by its time, that a user is kept out.
const lockedHeadings = "isdisabled accountdisabled disabledat inactive locked islocked accountlocked blocked isblocked blockedat " +
	"suspended issuspended suspendedat banned isbanned bannedat deactivated deactivatedat deleted isdeleted deletedat blockcredential nsaccountlock"

// spellings has the other headings of a field, as fold gives them. Each of columns
// is a field even if it is not listed here.
var spellings = map[string]string{
	"id":                  "userid accountid uuid guid",
	"name":                "username user login userlogin loginname logonname account accountname samaccountname userprincipalname",
	"uid":                 "uidnumber unixuid",
	"status":              "accountstatus userstatus active isactive enabled isenabled accountenabled",
	"disabled":            lockedHeadings,
	"tenant":              "studyid study",
	"email":               "mail emailaddress mailaddress primaryemail contactemail useremail",
	"email_verified":      "emailconfirmed verified emailverifiedat emailconfirmedat",
	"display_name":        "fullname realname cn commonname",
	"first_name":          "givenname forename first",
	"last_name":           "surname familyname last sn",
	"lang":                "language locale preferredlanguage",
	"roles":               "role",
	"groups":              "",
	"password":            "pass passwd pwd userpass userpassword",
	"clear_password":      "plainpassword plaintextpassword cleartextpassword",
	"password_hash":       "hash pwhash passhash hashedpassword encryptedpassword passworddigest",
	"password_algorithm":  "hashalgorithm",
	"password_changed_at": "passwordmodifiedon passwordchanged passwordmodifiedat",
	"created_at":          "created createdon createddate creationdate datecreated datejoined createddatetime whencreated userregistered",
	"updated_at":          "updated updatedon modified modifiedon modifiedat lastmodified whenchanged",
	"expires_at":          "expires expireson expiry expirydate expiration expirationdate accountexpirationdate",
}

var fieldByHeading = func() map[string]string {
	byHeading := map[string]string{"healthcode": "identifiers.healthCode", "healthid": "identifiers.healthId"}
	for _, field := range fieldNames() {
		for _, heading := range append(strings.Fields(spellings[field]), fold(field)) {
			byHeading[heading] = field
		}
	}
	for attribute := range locks {
		byHeading[attribute] = lockPrefix + attribute
	}
	return byHeading
}()

func fieldNames() []string {
	names := slices.AppendSeq(slices.Clone(columnOrder), maps.Keys(spellings))
	slices.Sort(names)
	return slices.Compact(names)
}

// repeatable reports whether several columns or attributes may give a field.
func repeatable(field string) bool {
	return field == "roles" || field == "groups" || field == "disabled" || strings.HasPrefix(field, lockPrefix)
}

func isField(field string) bool {
	plain := slices.Contains(fieldNames(), field)
	group, name, _ := strings.Cut(field, ".")
	return plain || name != "" && (group == "attributes" || group == "identifiers")
}

// fold keeps only the letters and digits of a heading, in lower case.
func fold(heading string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, heading)
}

var statuses = map[string]accountserver.UserStatus{
	"active": accountserver.UserActive, "enabled": accountserver.UserActive, "allowed": accountserver.UserActive,
	"inactive": accountserver.UserInactive, "disabled": accountserver.UserInactive, "locked": accountserver.UserInactive,
	"suspended": accountserver.UserInactive, "blocked": accountserver.UserInactive, "banned": accountserver.UserInactive,
	"deactivated": accountserver.UserInactive, "deleted": accountserver.UserInactive, "expired": accountserver.UserInactive, "terminated": accountserver.UserInactive,
	"unverified": accountserver.UserUnverified, "pending": accountserver.UserUnverified,
}

func parseBool(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "t", "yes", "y", "1":
		return true, nil
	case "false", "f", "no", "n", "0":
		return false, nil
	}
	return false, errors.New("must be true or false")
}

// parseFlag takes the time at which something happened for true.
func parseFlag(text string) (bool, error) {
	disabled, err := parseBool(text)
	if err == nil {
		return disabled, nil
	}
	for _, order := range []string{"dmy", "mdy"} {
		if since, err := (dates{order: order, zone: time.UTC}).parse(text); err == nil {
			return !since.IsZero(), nil
		}
	}
	return false, err
}

func parseStatus(text string) (accountserver.UserStatus, error) {
	if status, ok := statuses[strings.ToLower(text)]; ok {
		return status, nil
	}
	switch active, err := parseBool(text); {
	case err != nil:
		return "", errors.New("must be active, inactive or unverified")
	case active:
		return accountserver.UserActive, nil
	}
	return accountserver.UserInactive, nil
}

// set fills a field from a value that is not empty. Its error reads after the field's name.
func (r *Row) set(field, value string, d dates) (err error) {
	u := &r.User
	switch group, name, _ := strings.Cut(field, "."); group {
	case "status":
		// Whichever column says inactive is believed.
		if u.Status != accountserver.UserInactive {
			u.Status, err = parseStatus(value)
		}
	case "disabled":
		var disabled bool
		if status, worded := statuses[strings.ToLower(value)]; worded {
			disabled = status == accountserver.UserInactive
		} else {
			disabled, err = parseFlag(value)
		}
		if disabled {
			r.lock()
		}
	case "lock":
		return locks[name](r, value)
	case "expires_at":
		var end time.Time
		end, err = d.parse(value)
		r.expireBy(end)
	case "email_verified":
		u.EmailVerified, err = parseFlag(value)
	case "lang":
		// Of a list such as "de, en;q=0.5" the first counts, and of a locale its language.
		u.Lang = strings.ReplaceAll(trim(value[:strings.IndexAny(value+",", ",;.@")]), "_", "-")
	case "groups":
		u.Groups = append(u.Groups, splitList(value)...)
	case "clear_password":
		return r.setClear(value)
	case "password_algorithm":
		r.PasswordAlgorithm = value
	case "password", amongHashes:
		return r.setPassword(value, field == amongHashes)
	case "password_hash":
		return r.setHash(value)
	case "identifiers":
		u.Identifiers = append(u.Identifiers, api.Identifier{Type: name, Value: value})
	case "attributes":
		if name != "" {
			r.setAttribute(name, value)
		} else if json.Unmarshal([]byte(value), &u.Attributes) != nil {
			return errors.New("must be a JSON object of texts")
		}
	default:
		return parseCell(columnOf(u, field), value, d)
	}
	return err
}

func (r *Row) setAttribute(name, value string) {
	if r.User.Attributes == nil {
		r.User.Attributes = map[string]string{}
	}
	r.User.Attributes[name] = value
}

func splitList(value string) (items []string) {
	if json.Unmarshal([]byte(value), &items) == nil {
		return items
	}
	items = nil
	for item := range strings.FieldsFuncSeq(value, func(r rune) bool { return strings.ContainsRune(",;|\n", r) }) {
		if item = strings.TrimSpace(item); item != "" {
			items = append(items, item)
		}
	}
	return items
}

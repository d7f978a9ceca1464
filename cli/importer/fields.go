package importer

import (
	"errors"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/go-json-experiment/json"

	"accountserver"
	"accountserver/api"
	"accountserver/internal/pwhash"
)

// ignored is the field of a column that is left out on purpose.
const ignored = "-"

// amongHashes is the field of a password column in which some row has a hash. What
// else stands there, such as NOT_SET, is a mark that must not become a password.
const amongHashes = "password among hashes"

// lockedHeadings say, by a flag or by its time, that a user is kept out.
const lockedHeadings = "isdisabled accountdisabled disabledat inactive locked islocked accountlocked blocked isblocked blockedat " +
	"suspended issuspended suspendedat banned isbanned bannedat deactivated deactivatedat deleted isdeleted deletedat"

// spellings has the other headings of a field, as fold gives them. Each of columns
// is a field even if it is not listed here.
var spellings = map[string]string{
	"id":                  "userid accountid uuid guid",
	"name":                "username user login userlogin loginname logonname account accountname samaccountname",
	"uid":                 "uidnumber unixuid",
	"status":              "accountstatus userstatus active isactive enabled isenabled accountenabled",
	"disabled":            lockedHeadings,
	"tenant":              "studyid study",
	"email":               "mail emailaddress mailaddress primaryemail contactemail useremail",
	"email_verified":      "emailconfirmed verified",
	"display_name":        "fullname realname cn commonname",
	"first_name":          "givenname forename first",
	"last_name":           "surname familyname last sn",
	"lang":                "language locale preferredlanguage",
	"roles":               "role",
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
	return byHeading
}()

func fieldNames() []string {
	names := slices.AppendSeq(slices.Clone(columnOrder), maps.Keys(spellings))
	slices.Sort(names)
	return slices.Compact(names)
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
	"active": accountserver.UserActive, "enabled": accountserver.UserActive,
	"inactive": accountserver.UserInactive, "disabled": accountserver.UserInactive, "locked": accountserver.UserInactive,
	"suspended": accountserver.UserInactive, "blocked": accountserver.UserInactive,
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

// parseDisabled takes the time at which a user was disabled for true.
func parseDisabled(text string) (bool, error) {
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
		if disabled, err = parseDisabled(value); disabled {
			u.Status = accountserver.UserInactive
		}
	case "clear_password":
		r.Password = value
	case "password_algorithm":
		r.PasswordAlgorithm = value
	case "password":
		return r.setPassword(value)
	case amongHashes:
		if !likeHash.MatchString(trim(value)) && !isHash(value) && !noPassword.MatchString(trim(value)) {
			return errors.New("is no hash, as others in its column are: if the column holds clear text too, --map it to password")
		}
		r.setHash(value)
	case "password_hash":
		r.setHash(value)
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

var (
	clearScheme = regexp.MustCompile(`(?i)^\{(PLAIN|CLEAR|CLEARTEXT)\}`)
	lockMark    = regexp.MustCompile(`(?i)^(\{CRYPT\})?(\*LK\*|[!*]+)`)
	likeHash    = regexp.MustCompile(`^([!*]*\{[\w.-]+\}|(\*LK\*|[!*]*)\$[\w-]+[$,]|[!*]*[\w:-]+\$.*\$.{20,}|[!*]+$)`)
	// noPassword is what shadow files, and Django, write for none.
	noPassword = regexp.MustCompile(`^((?i:\{CRYPT\})?x|![A-Za-z0-9]{40})$`)
	likeDigest = regexp.MustCompile(`^[!*]*([[:xdigit:]]{32,}(:.*)?|[\w+/]{22,}==?)$`)
)

// isHash reports whether a value is a hash of a scheme that the server reads.
func isHash(value string) bool {
	scheme := pwhash.Scheme(strings.TrimSpace(value))
	return scheme != "" && scheme != "unknown"
}

// setHash understands the marks of shadow files: before a hash they lock the
// user, and alone they stand for no password.
func (r *Row) setHash(value string) {
	value = strings.TrimLeft(value, " ")
	if scheme := clearScheme.FindString(value); scheme != "" {
		r.Password = value[len(scheme):]
		return
	}
	rest := strings.TrimSpace(value[len(lockMark.FindString(value)):])
	if (strings.HasPrefix(rest, "$") || strings.HasPrefix(rest, "{")) && rest != strings.TrimSpace(value) {
		r.User.Status, value = accountserver.UserInactive, rest
	}
	if rest != "" && !noPassword.MatchString(rest) && !noPassword.MatchString(strings.TrimSpace(value)) {
		r.User.PasswordHash = value
	}
}

// setPassword takes a value that may be a hash or clear text. A hash that was
// taken for clear text would become the password, so doubt fails the row.
func (r *Row) setPassword(value string) error {
	switch trimmed := strings.TrimSpace(value); {
	case likeHash.MatchString(trimmed) || trimmed == "" || isHash(trimmed) || noPassword.MatchString(trimmed):
		r.setHash(value)
	case likeDigest.MatchString(trimmed):
		return errors.New("looks like a hash that does not name its scheme: put one such as {MD5.HEX} before it, or if it is clear text, --map the column to clear_password")
	default:
		r.Password = value
	}
	return nil
}

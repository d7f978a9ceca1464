package importer

import (
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"accountserver/internal/pwhash"
)

// amongHashes is the field of a password column in which some row has a hash. What
// else stands there, such as NOT_SET, is a mark that must not become a password.
const amongHashes = "password among hashes"

// passwordFields are those whose values are taken without trimming.
var passwordFields = []string{"password", "clear_password", "password_hash", amongHashes}

// longToken is the length of the shortest usual digest, 16 bytes, in the densest usual encoding.
const longToken = 20

var (
	clearScheme = regexp.MustCompile(`(?i)^\{(?:PLAIN|PLAIN-TRUNC|CLEAR|CLEARTEXT)(?:\.(HEX|B64|BASE64))?\}`)
	// lockMark is what keeps a user out when it stands before a hash, or behind its {SCHEME}.
	lockMark = regexp.MustCompile(`(?i)^(\{[\w.-]+\})??(\*LK\*|[{*_!]*(?:x-)?(?:disabled|locked|blocked|suspended)[}*_:!-]*|[!*#]+)`)
	// noPassword is what shadow files, Django and exports without secrets write for none.
	noPassword = regexp.MustCompile(`^((?i:\{CRYPT\})?(x|[!*]+|\*?NP\*?)|![A-Za-z0-9]{40}|(?i:x{4,}|[•●]+|[<\[(*]*(redacted|hidden|masked|encrypted)[>\])*]*))$`)
	// placeholder is what a table may say in place of a password.
	placeholder = regexp.MustCompile(`(?i)^[<\[(_*]*(not?[ _-]?(set|password|login|available)|unset|undefined|unknown|unusable|external|disabled|locked|blocked|suspended)[>\])_*]*$`)
	mysqlHash   = regexp.MustCompile(`^\*[[:xdigit:]]{40}$`)

	likeHash   = regexp.MustCompile(`^([!*]*\{[\w.-]+\}|(\*LK\*|[!*]*)\$[\w-]+[$,]|[!*]*[\w:-]+\$.*\$.{20,}|[!*]+$)`)
	likeDigest = regexp.MustCompile(`^[!*]*([[:xdigit:]]{32,}(:.*)?|[\w+/]{22,}==?)$`)
	hexRun     = regexp.MustCompile(`[[:xdigit:]]{16}|([[:xdigit:]]{2,8}[ :]){7}`)
	cryptRun   = regexp.MustCompile(`[./0-9A-Za-z]+`)
	likeWord   = regexp.MustCompile(`^([A-Z]?[a-z]{3,}\.?)+\d*$`)

	errAmongHashes = errors.New("is no hash, as others in its column are: if the column holds clear text too, --map it to password")
	errLikeHash    = errors.New("looks like a hash that does not name its scheme: put one such as {MD5.HEX} before it, or if it is clear text, --map it to clear_password")
)

// isHash reports whether a value is a hash of a scheme that the server reads.
func isHash(value string) bool {
	scheme := pwhash.Scheme(strings.TrimSpace(value))
	return scheme != "" && scheme != "unknown"
}

// holdsHash reports whether a value is such a hash, with anything before it.
func holdsHash(value string) bool {
	for i, c := range value[:min(len(value), 64)] {
		if (i == 0 || c == '$' || c == '{') && isHash(value[i:]) {
			return true
		}
	}
	return false
}

// isDES reports whether a run of crypt(3)'s characters could be a hash of its
// first scheme, whose last character holds only four bits.
func isDES(run string) bool {
	return len(run) == 13 && strings.Contains(".26AEIMQUYcgkosw", run[12:]) && cryptRun.FindString(run) == run &&
		run != strings.ToLower(run) && !likeWord.MatchString(run)
}

// mayBeHash reports whether a value could be a hash of any scheme in any wrapping.
// So could a long password that a program made up, and only a flag can tell.
func mayBeHash(value string) bool {
	if plain, err := url.PathUnescape(value); err == nil && plain != value && mayBeHash(plain) {
		return true
	}
	return hexRun.MatchString(value) || slices.ContainsFunc(cryptRun.FindAllString(value, -1), isDES) ||
		slices.ContainsFunc(strings.Fields(value), func(token string) bool {
			return len(token) >= longToken && strings.ContainsAny(token, numerals+"ABCDEFGHIJKLMNOPQRSTUVWXYZ")
		})
}

// setHash takes a value that is never clear text, unless its {SCHEME} says so. A
// mark before a hash locks the user, whether or not the hash can be read.
func (r *Row) setHash(value string) error {
	value = strings.TrimLeft(value, " ")
	if scheme := clearScheme.FindStringSubmatch(value); scheme != nil {
		return r.setEncoded(value[len(scheme[0]):], strings.ToUpper(scheme[1]))
	}
	value = trim(value)
	if value == "" || noPassword.MatchString(value) {
		return nil
	}
	if mark := lockMark.FindStringSubmatch(value); mark != nil && !mysqlHash.MatchString(value) {
		r.lock()
		rest := value[len(mark[0]):]
		if rest != "" && !strings.HasPrefix(rest, "{") && !strings.EqualFold(mark[1], "{CRYPT}") {
			rest = mark[1] + rest
		}
		return r.setHash(rest)
	}
	r.User.PasswordHash = value
	return nil
}

// setEncoded takes clear text in one of Dovecot's encodings.
func (r *Row) setEncoded(text, encoding string) (err error) {
	decoded := []byte(text)
	if encoding == "HEX" {
		decoded, err = hex.DecodeString(trim(text))
	} else if encoding != "" {
		decoded, err = base64.StdEncoding.DecodeString(trim(text))
	}
	if err != nil || !utf8.Valid(decoded) {
		return errors.New("is not text in the encoding that its scheme names")
	}
	return r.setClear(string(decoded))
}

// setClear takes a value that the format or a flag declares to be clear text.
func (r *Row) setClear(value string) error {
	if holdsHash(value) {
		return errors.New("is given as clear text, but holds a hash")
	}
	r.Password = value
	return nil
}

// setPassword takes a value that may be a hash or clear text. A hash that was
// taken for clear text would become the password, so one in doubt is not used.
// Among hashes, nothing is clear text unless its {SCHEME} says so.
func (r *Row) setPassword(value string, amongHashes bool) error {
	trimmed := trim(value)
	if trimmed == "" || likeHash.MatchString(trimmed) || noPassword.MatchString(trimmed) || isHash(trimmed) {
		return r.setHash(value)
	}
	doubtful := likeDigest.MatchString(trimmed) || mayBeHash(trimmed)
	isMark := placeholder.MatchString(trimmed)
	if (doubtful || amongHashes || isMark) && lockMark.MatchString(trimmed) && !mysqlHash.MatchString(trimmed) {
		return r.setHash(value)
	}
	switch {
	case amongHashes && !likeDigest.MatchString(trimmed):
		return errAmongHashes
	case doubtful:
		return errLikeHash
	case isMark:
		return errors.New("is a word that stands for no password")
	}
	return r.setClear(value)
}

// passwordColumn works out what a column holds whose heading leaves that open.
type passwordColumn struct {
	hashes bool
	// doubtful is the first line whose value may be a hash or a password.
	doubtful int
}

func (c *passwordColumn) see(value string, line int) {
	switch value = trim(value); {
	case c.hashes || value == "" || noPassword.MatchString(value) || clearScheme.MatchString(value):
	case likeDigest.MatchString(value) || holdsHash(value) || likeHash.MatchString(value) && mayBeHash(value):
		c.hashes = true
	case c.doubtful == 0 && mayBeHash(value):
		c.doubtful = line
	}
}

func (c *passwordColumn) field(heading string) (string, error) {
	switch {
	case c.hashes:
		return amongHashes, nil
	case c.doubtful > 0:
		return "", fmt.Errorf("line %d: the value in the column %q may be a hash or a password: give --map '%[2]s=clear_password' "+
			"if the column holds clear text, or --map '%[2]s=password_hash' if it does not", c.doubtful, heading)
	}
	return "password", nil
}

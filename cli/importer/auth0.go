package importer

import (
	"cmp"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
)

// auth0Users is any of Auth0's three files of users: the export of profiles, the
// export of hashes that its support makes, and the file for its bulk import.
var auth0Users = format{
	name: "auth0",
	fits: func(_ *reader, s *source) bool {
		return s.firstObjectHas("userid", "emailverified", "custompasswordhash", "passwordsetdate", "passwordhash") && s.firstObjectHas("email", "identifiers", "identities")
	},
	open: func(r *reader, s *source) (scan, error) {
		return func(each func(Row) error) error {
			return s.records("", nil, func(user object, line int) error {
				row := Row{Line: line, Progress: s.progress()}
				r.fillFromAuth0(&row, user)
				return each(row)
			})
		}, nil
	},
}

// auth0Fields goes by paths as fold gives them, since Auth0's dashboard exports under headings such as "Given Name".
var auth0Fields = map[string]string{
	"username": "name", "email": "email", "emailverified": "email_verified", "name": "display_name", "givenname": "first_name", "familyname": "last_name",
	"blocked": "disabled", "createdat": "created_at", "updatedat": "updated_at", "passwordhash": "password_hash", "usermetadata": "attributes",
	"passwordsetdatedate": "password_changed_at", "lastpasswordreset": "password_changed_at", "appmetadatagroups": "groups", "appmetadataroles": "roles",
	"appmetadataauthorizationgroups": "groups", "tmpisunique": ignored, "version": ignored, "tenant": ignored, "connection": ignored,
	// These are read by fillFromAuth0.
	"id": ignored, "userid": ignored, "altid": ignored, "identifiers": ignored, "custompasswordhash": ignored, "mfafactors": ignored, "multifactor": ignored,
}

func (r *reader) fillFromAuth0(row *Row, given object) {
	r.takeObject(row, "", given, func(path string) string { return auth0Fields[fold(path)] })
	r.nameGroups(row)
	user := &row.User
	// The export of hashes has the id without the prefix that it has in the export of profiles.
	stored, _ := decodeAs[object](given["_id"])
	if id := cmp.Or(given.text("user_id"), given.text("alt_id"), stored.text("$oid"), given.text("Id"), given.text("id")); user.ID == "" && r.Map["userid"] == "" {
		user.ID = strings.ReplaceAll(strings.TrimPrefix(id, "auth0|"), "|", "-")
	}
	if stored != nil {
		r.note("Auth0's export of hashes does not say who is blocked. Import the export of profiles first, and this one with --update-only.")
	}
	identifiers, _ := decodeAs[[]object](given["identifiers"])
	for _, identifier := range identifiers {
		if kind := identifier.text("type"); kind == "email" && user.Email == "" {
			user.Email, user.EmailVerified = identifier.text("value"), identifier.text("verified") == "true"
		} else if kind == "username" {
			user.Name = cmp.Or(user.Name, identifier.text("value"))
		}
	}
	if user.Name == "" && user.Email == "" {
		row.fail(errNoName)
	}
	if custom, _ := decodeAs[object](given["custom_password_hash"]); given.text("custom_password_hash") != "" {
		if hash, err := auth0Hash(custom); err != nil {
			row.refuse("custom_password_hash", "password", err)
		} else {
			r.take(row, "custom_password_hash", "password_hash", hash)
		}
	}
	factors, ok := decodeAs[[]object](given["mfa_factors"])
	for _, factor := range factors {
		if app, _ := decodeAs[object](factor["totp"]); app != nil {
			row.setTOTP(totpKey{secret: app.text("secret")})
		}
	}
	if enrolled, _ := decodeAs[[]string](given["multifactor"]); (!ok || len(factors)+len(enrolled) > 0) && row.TOTPSecret == "" {
		row.loseFactor("its second factor cannot be moved")
	}
}

// auth0Hash returns a custom_password_hash in a form that names its scheme.
func auth0Hash(custom object) (string, error) {
	hash, _ := decodeAs[object](custom["hash"])
	salt, _ := decodeAs[object](custom["salt"])
	password, _ := decodeAs[object](custom["password"])
	key, _ := decodeAs[object](hash["key"])
	if encoding := password.text("encoding"); encoding != "" && encoding != "utf8" {
		return "", errors.New("is of a password in another encoding than UTF-8")
	}
	b64 := base64.StdEncoding.EncodeToString
	switch algorithm := custom.text("algorithm"); algorithm {
	case "argon2", "bcrypt", "ldap", "pbkdf2":
		if salt != nil || hash.text("value") == "" {
			return "", errors.New("has a separate salt, or no value")
		}
		return hash.text("value"), nil
	case "md4", "md5", "sha1", "sha256", "sha512":
		order := "{SALT}{PASSWORD}"
		if salt.text("position") == "suffix" {
			order = "{PASSWORD}{SALT}"
		}
		return fmt.Sprintf("$%s$pf=%s$%s$%s", algorithm, b64([]byte(order)), b64(auth0Bytes(salt)), b64(auth0Bytes(hash))), nil
	case "hmac":
		if salt == nil {
			return fmt.Sprintf("$hmac-%s$%s$%s", hash.text("digest"), b64(hex.AppendEncode(nil, auth0Bytes(hash))), b64(auth0Bytes(key))), nil
		}
	case "scrypt":
		return fmt.Sprintf("$s$%s$%s$%s$%x$%x", cmp.Or(custom.text("cost"), "16384"), cmp.Or(custom.text("blockSize"), "8"),
			cmp.Or(custom.text("parallelization"), "1"), auth0Bytes(salt), auth0Bytes(hash)), nil
	}
	return "", errors.New("is of an algorithm that is not supported")
}

// auth0Bytes decodes a value by its encoding. What does not decode makes a hash that the server refuses.
func auth0Bytes(encoded object) []byte {
	value, raw, err := encoded.text("value"), []byte(encoded.text("value")), error(nil)
	switch encoded.text("encoding") {
	case "hex":
		raw, err = hex.DecodeString(value)
	case "base64":
		raw, err = base64.RawStdEncoding.DecodeString(strings.NewReplacer("-", "+", "_", "/", "=", "").Replace(value))
	}
	if err != nil {
		return nil
	}
	return raw
}

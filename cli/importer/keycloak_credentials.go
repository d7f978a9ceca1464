package importer

import (
	"cmp"
	"encoding/base32"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

func (r *reader) takeKeycloakCredentials(row *Row, user object) {
	credentials, ok := decodeAs[[]object](user["credentials"])
	if !ok {
		row.fail(errors.New("credentials is not a list of objects"))
	}
	for _, credential := range credentials {
		// Both are JSON within a string. Before version 8, their members stood in the credential itself.
		secret, _ := decodeAs[object](jsontext.Value(credential.text("secretData")))
		settings, _ := decodeAs[object](jsontext.Value(credential.text("credentialData")))
		if settings == nil {
			settings = credential
		}
		value := cmp.Or(secret.text("value"), credential.text("hashedSaltedValue"))
		switch kind := fold(credential.text("type")); {
		case kind == "password" && value != "":
			r.take(row, "password", "password_hash", keycloakHash(settings, cmp.Or(secret.text("salt"), credential.text("salt")), value))
			r.take(row, "createdDate", "password_changed_at", credential.text("createdDate"))
		case kind == "password" && credential.text("value") != "":
			r.take(row, "password", "clear_password", credential.text("value"))
		case kind == "password":
			row.leaveOut("password", "the file lacks the hash, which only kc.sh export writes")
		case kind == "totp", kind == "otp" && settings.text("subType") != "hotp":
			if !strings.EqualFold(settings.text("secretEncoding"), "BASE32") {
				value = base32.StdEncoding.EncodeToString([]byte(value))
			}
			row.setTOTP(totpKey{value, settings.text("algorithm"), settings.text("digits"), settings.text("period")})
		case slices.Contains([]string{"passwordhistory", "recoveryauthncodes", "webauthnpasswordless", "kerberos"}, kind):
			r.unused["credentials of the type "+credential.text("type")] = true
		default:
			// Extensions add second factors under names of their own.
			row.loseFactor("its " + shown("credential of the type "+credential.text("type")) + " cannot be moved")
		}
	}
	if user.text("totp") == "true" && row.TOTPSecret == "" && !row.User.TOTPRequired {
		row.setTOTP(totpKey{})
	}
	actions, _ := decodeAs[[]string](user["requiredActions"])
	row.User.TOTPRequired = row.User.TOTPRequired || slices.Contains(actions, "CONFIGURE_TOTP")
	if slices.Contains(actions, "UPDATE_PASSWORD") {
		row.Remarks = append(row.Remarks, "was due to change its password, which nothing makes it do here")
	}
}

// keycloakHash returns a hash in a form that names its scheme. salt and key are in base64.
func keycloakHash(settings object, salt, key string) string {
	algorithm, iterations := settings.text("algorithm"), settings.text("hashIterations")
	switch {
	case strings.HasPrefix(key, "$"):
		// The extensions for bcrypt keep its own form.
		return key
	case algorithm == "argon2":
		more, _ := decodeAs[map[string][]string](settings["additionalParameters"])
		first := func(name string) string { return append(more[name], "")[0] }
		version := map[string]string{"1.3": "19", "1.0": "16"}[first("version")]
		return fmt.Sprintf("$argon2%s$v=%s$m=%s,t=%s,p=%s$%s$%s", first("type"), version, first("memory"), iterations, first("parallelism"), salt, key)
	case strings.HasPrefix(algorithm, "pbkdf2"):
		return fmt.Sprintf("$%s$%s$%s$%s", algorithm, iterations, salt, key)
	}
	return "{UNKNOWN}"
}

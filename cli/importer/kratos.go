package importer

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// kratosIdentities is what Ory Kratos's admin API and command line give: identities
// alone, in lists, or in pages under the key "identities".
var kratosIdentities = format{
	name: "kratos",
	fits: func(_ *reader, s *source) bool {
		return s.firstObjectHas("traits", "schemaid", "identities") && !s.firstObjectHas("userid", "email")
	},
	open: func(r *reader, s *source) (scan, error) {
		return func(each func(Row) error) error {
			return s.records("identities", func(object) error { return nil }, func(identity object, line int) error {
				// A file for Kratos's own bulk import has each identity under "create".
				if wrapped, _ := decodeAs[object](identity["create"]); wrapped != nil {
					identity = wrapped
				}
				if identity["traits"].Kind() != '{' {
					return fmt.Errorf("line %d: this is not an identity of Kratos, since it has no traits", line)
				}
				row := Row{Line: line, Progress: s.progress()}
				r.fillFromKratos(&row, identity)
				return each(row)
			})
		}, nil
	},
}

var kratosFields = map[string]string{
	"id": "id", "state": "status", "created_at": "created_at", "updated_at": "updated_at", "metadata_public": "attributes",
	"schema_id": ignored, "schema_url": ignored, "state_changed_at": ignored, "recovery_addresses": ignored,
	// These are read by fillFromKratos.
	"credentials": ignored, "verifiable_addresses": ignored, "traits": ignored,
}

// kratosTraits has the usual names of traits, as fold gives their paths. Each operator has its own schema.
var kratosTraits = map[string]string{
	"email": "email", "username": "name", "login": "name", "name": "display_name", "displayname": "display_name", "fullname": "display_name",
	"namefirst": "first_name", "namelast": "last_name", "firstname": "first_name", "lastname": "last_name",
	"givenname": "first_name", "familyname": "last_name", "locale": "lang", "language": "lang", "groups": "groups",
}

func (r *reader) fillFromKratos(row *Row, identity object) {
	r.takeObject(row, "", identity, func(path string) string { return kratosFields[path] })
	traits, _ := decodeAs[object](identity["traits"])
	r.takeObject(row, "traits.", traits, func(path string) string {
		if path == "traits.name" && traits["name"].Kind() == '{' {
			return ""
		}
		return kratosTraits[fold(strings.TrimPrefix(path, "traits."))]
	})
	r.nameGroups(row)
	user := &row.User
	addresses, _ := decodeAs[[]object](identity["verifiable_addresses"])
	for _, address := range addresses {
		if address.text("via") == "email" {
			user.Email = cmp.Or(user.Email, address.text("value"))
			user.EmailVerified = user.EmailVerified || strings.EqualFold(user.Email, address.text("value")) && address.text("verified") == "true"
		}
	}
	credentials, ok := decodeAs[map[string]object](identity["credentials"])
	if !ok {
		row.fail(errors.New("credentials is not an object of objects"))
	}
	if len(credentials) == 0 {
		r.note("Some identities list no credentials. Without include_credential, Kratos gives neither passwords nor second factors.")
	}
	for _, kind := range slices.Sorted(maps.Keys(credentials)) {
		r.takeKratosCredential(row, kind, credentials[kind])
	}
	if user.Name == "" && user.Email == "" {
		row.fail(fmt.Errorf("%w: name its trait with --map traits.NAME=name", errNoName))
	}
}

func (r *reader) takeKratosCredential(row *Row, kind string, credential object) {
	config, _ := decodeAs[object](credential["config"])
	switch kind {
	case "password":
		if logins, _ := decodeAs[[]string](credential["identifiers"]); len(logins) > 0 && row.User.Name == "" && row.User.Email == "" {
			row.User.Name = logins[0]
		}
		r.take(row, "hashed_password", "password_hash", config.text("hashed_password"))
		r.take(row, "password", "clear_password", config.text("password"))
		if config == nil {
			row.leaveOut("password", "the file lacks the hash: export with include_credential=password")
		}
	case "totp":
		row.setTOTP(parseTOTPURL(config.text("totp_url")))
	case "webauthn":
		// Kratos lists this type, with no key in it, for every user of a schema that allows it.
		if keys, _ := decodeAs[[]object](config["credentials"]); len(keys) > 0 {
			row.loseFactor("its security key cannot be moved")
		} else if config == nil {
			row.loseFactor("the file does not say whether it has a security key: export with include_credential=webauthn")
		}
	default:
		r.unused[shown("credentials."+kind)] = true
	}
}

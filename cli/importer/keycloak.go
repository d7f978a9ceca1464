package importer

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// keycloakRealm is what "kc.sh export" writes of one realm: a file, or a folder
// with REALM-realm.json and REALM-users-N.json.
var keycloakRealm = format{
	name: "keycloak", folders: true, open: openKeycloak,
	fits: func(_ *reader, s *source) bool {
		if s.isFolder() {
			return len(keycloakFiles(s.path)) > 0
		}
		return s.firstObjectHas("realm", "createdtimestamp", "disableablecredentialtypes")
	},
}

var keycloakFields = map[string]string{
	"id": "id", "username": "name", "email": "email", "emailVerified": "email_verified", "firstName": "first_name", "lastName": "last_name",
	"enabled": "status", "createdTimestamp": "created_at", "notBefore": ignored, "access": ignored, "disableableCredentialTypes": ignored,
	// These are read by fillFromKeycloak.
	"credentials": ignored, "totp": ignored, "groups": ignored, "realmRoles": ignored, "attributes": ignored, "requiredActions": ignored,
}

var (
	keycloakFile = regexp.MustCompile(`-(realm|users-\d+)\.json$`)
	// builtInRole is one that Keycloak gives every user.
	builtInRole = regexp.MustCompile(`^(default-roles-.*|offline_access|uma_authorization)$`)
)

func keycloakFiles(folder string) (names []string) {
	// A folder that cannot be read has none.
	entries, _ := os.ReadDir(folder)
	for _, entry := range entries {
		if keycloakFile.MatchString(entry.Name()) && !strings.Contains(entry.Name(), "-federated-users-") {
			names = append(names, entry.Name())
		}
	}
	return names
}

func openKeycloak(r *reader, s *source) (scan, error) {
	var realm, enabled string
	around := func(settings object) error {
		if realm = cmp.Or(realm, settings.text("realm")); realm != cmp.Or(settings.text("realm"), realm) {
			return errors.New("it holds several realms, whose users have nothing in common: export one with --realm")
		}
		if _, has := settings["federatedUsers"]; has {
			r.unused["federatedUsers"] = true
		}
		// Nobody can sign in to a realm that is disabled.
		if enabled = cmp.Or(enabled, settings.text("enabled")); enabled == "false" && r.mapped("realm.enabled", "") == "" {
			r.suspect("realm.enabled", enabled, 1)
		}
		return nil
	}
	readFile := func(in *input, file string, each func(Row) error) error {
		return in.records("users", around, func(user object, line int) error {
			if user.text("serviceAccountClientId") != "" {
				r.passOver("service accounts")
				return nil
			}
			row := Row{File: file, Line: line, Progress: in.progress()}
			r.fillFromKeycloak(&row, user)
			if enabled == "false" {
				r.take(&row, "realm.enabled", ignored, enabled)
			}
			return each(row)
		})
	}
	return func(each func(Row) error) error {
		if !s.isFolder() {
			return readFile(s.input, "", each)
		}
		for _, name := range keycloakFiles(s.path) {
			in, err := r.open(filepath.Join(s.path, name))
			if err == nil {
				err = readFile(in, name, each)
				in.close()
			}
			if err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
		}
		return nil
	}, nil
}

func (r *reader) fillFromKeycloak(row *Row, user object) {
	r.takeObject(row, "", user, func(path string) string { return keycloakFields[path] })
	if row.User.Name == "" {
		row.fail(errors.New("it has no username"))
	}
	// Keycloak too takes a user who is not said to be enabled for disabled.
	if user.text("enabled") == "" {
		row.lock()
	}
	row.User.EmailVerified = row.User.EmailVerified && row.User.Email != ""
	attributes, _ := decodeAs[object](user["attributes"])
	for _, name := range slices.Sorted(maps.Keys(attributes)) {
		value := attributes.text(name)
		if values, _ := decodeAs[[]string](attributes[name]); len(values) == 1 {
			value = values[0]
		}
		if name == "locale" {
			r.take(row, "attributes.locale", "lang", value)
		} else {
			r.takeAttribute(row, "attributes."+name, name, value)
		}
	}
	roles, _ := decodeAs[[]string](user["realmRoles"])
	if r.mapped("realmRoles", "") == "" {
		row.User.Roles = append(row.User.Roles, slices.DeleteFunc(roles, builtInRole.MatchString)...)
	}
	r.nameGroups(row)
	paths, ok := decodeAs[[]string](user["groups"])
	if !ok {
		row.leaveOut("groups", "groups is not a list of paths")
	}
	for _, path := range paths {
		// A member of a subgroup has what its parents give, so it joins those too.
		parts := strings.Split(strings.Trim(path, "/"), "/")
		for i := range parts {
			r.join(row, strings.Join(parts[:i+1], "/"), strings.Join(parts[:i+1], "."))
		}
	}
	r.takeKeycloakCredentials(row, user)
}

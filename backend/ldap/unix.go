package ldap

import (
	"net/url"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/crypto/ssh"

	"accountserver/backend"
)

const (
	attrGID   = "gidNumber"
	attrHome  = "homeDirectory"
	attrShell = "loginShell"

	// These two are of OpenSSH's schema, which a directory may lack.
	attrSSHKey   = "sshPublicKey"
	classSSHKeys = "ldapPublicKey"
)

// gidField must be set after the UID.
var gidField = field{
	attribute: attrGID,
	get: func(a *backend.Account) string {
		if a.PrimaryGID() == 0 {
			return ""
		}
		return strconv.FormatInt(a.PrimaryGID(), 10)
	},
	set: func(a *backend.Account, value string) {
		if a.GID, _ = strconv.ParseInt(value, 10, 64); a.GID == a.UID {
			a.GID = 0
		}
	},
}

// storedHome is the home as the schema takes it: in ASCII, and never missing from
// a Unix account.
func storedHome(entry *Entry, a *backend.Account) string {
	home := a.Home
	if home == "" && hasClass(entry.Values, classUnix) {
		home = "/home/" + a.Name
	}
	if isASCII(home) {
		return home
	}
	return strings.ReplaceAll(url.PathEscape(home), "%2F", "/")
}

// hasPlaceholderHome reports whether this server made the entry, and gave it a home
// only because the schema demands one. A record from before users had homes does not
// say so itself. An adopted entry, whose id is its entryUUID, has a home of its own.
func hasPlaceholderHome(entry *Entry, r record, name string) bool {
	return r.Account != nil && r.Account.Home == "" && r.Account.ID != entry.Values.First(attrUUID) &&
		entry.Values.First(attrHome) == storedHome(entry, &backend.Account{Name: name})
}

func namesAndGIDFilter(query backend.AccountQuery) (filter string) {
	if query.GID != 0 {
		filter = equals(attrGID, strconv.FormatInt(query.GID, 10))
	}
	if len(query.Names) == 0 {
		return filter
	}
	names := make([]string, len(query.Names))
	for i, name := range query.Names {
		names[i] = nameFilter(name)
	}
	return filter + anyOf(names...)
}

// parseSSHKey returns "" for a value that is not one plain key. A key with options
// is another program's: without them, it would open more than it does.
func parseSSHKey(value string) backend.SSHKey {
	value = strings.TrimSpace(value)
	key, comment, options, _, err := ssh.ParseAuthorizedKey([]byte(value))
	if err != nil || len(options) > 0 || strings.ContainsAny(value, "\r\n") {
		return ""
	}
	if strings.ContainsFunc(comment, unicode.IsControl) {
		comment = ""
	}
	return backend.NewSSHKey(string(ssh.MarshalAuthorizedKey(key)), strings.ToValidUTF8(comment, ""))
}

func hasSSHKey(keys []backend.SSHKey, key backend.SSHKey) bool {
	fingerprint := key.Fingerprint()
	return slices.ContainsFunc(keys, func(other backend.SSHKey) bool { return other.Fingerprint() == fingerprint })
}

// readSSHKeys returns the keys in the attribute, after those that only the record could hold.
func readSSHKeys(entry *Entry, r record, recorded []backend.SSHKey) (keys []backend.SSHKey) {
	if !r.SSHKeysShown {
		keys = recorded
	}
	for _, value := range entry.Values[attrSSHKey] {
		if key := parseSSHKey(value); key != "" && !hasSSHKey(keys, key) {
			keys = append(keys, key)
		}
	}
	return keys
}

// showSSHKeys adds the attribute and its class to wanted, if the directory has
// them, and reports whether it does. Values that need no change keep their spelling.
func (d *directory) showSSHKeys(wanted Values, old *Entry, keys []backend.SSHKey) bool {
	hadClass := hasClass(old.Values, classSSHKeys)
	if !d.knowsSSHKeys.Load() && !hadClass && len(old.Values[attrSSHKey]) == 0 {
		return false
	}
	var values []string
	var present []backend.SSHKey
	for _, value := range old.Values[attrSSHKey] {
		if key := parseSSHKey(value); key == "" {
			values = append(values, value)
		} else if hasSSHKey(keys, key) {
			values, present = append(values, value), append(present, key)
		}
	}
	for _, key := range keys {
		if !hasSSHKey(present, key) {
			values = append(values, string(key))
		}
	}
	wanted[attrSSHKey] = values

	classes := wanted[attrClass]
	if classes == nil {
		classes = slices.Clone(old.Values[attrClass])
	}
	switch {
	case len(values) > 0 && !hadClass && d.knowsSSHKeys.Load():
		wanted[attrClass] = append(classes, classSSHKeys)
	case len(values) == 0 && len(old.Values[attrSSHKey]) > 0 && hadClass:
		// Some versions of the schema require a key of the class.
		wanted[attrClass] = slices.DeleteFunc(classes, func(class string) bool { return strings.EqualFold(class, classSSHKeys) })
	}
	return true
}

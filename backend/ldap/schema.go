package ldap

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	goldap "github.com/go-ldap/ldap/v3"

	"accountserver/backend"
)

const (
	attrClass    = "objectClass"
	attrName     = "uid"
	attrNumber   = "uidNumber"
	attrMail     = "mail"
	attrPassword = "userPassword"
	attrUUID     = "entryUUID"
	attrCSN      = "entryCSN"
	attrCreated  = "createTimestamp"
	attrModified = "modifyTimestamp"

	// What has no attribute of its own goes into two that every directory knows
	// and that no program looks for on a person. Our values begin with mark, and
	// any others are left alone.
	attrRecord = "documentLocation"
	attrKeys   = "documentIdentifier"
	mark       = "accountserver:"

	// classOpen lets an entry of any class hold those attributes.
	classOpen = "extensibleObject"
	classUnix = "posixAccount"

	anyEntry = "(objectClass=*)"
	anyUser  = "(&(|(objectClass=inetOrgPerson)(objectClass=posixAccount))(uid=*))"
)

var userAttributes = []string{
	attrClass, attrName, attrNumber, attrMail, attrPassword, "cn", "sn", "givenName", "preferredLanguage",
	attrGID, attrHome, attrShell, attrSSHKey,
	attrRecord, attrKeys, attrCSN, attrCreated, attrModified, attrShadowExpire, attrLockedTime, attrEndTime,
	attrPolicy, attrReset,
}

// The kinds of key, beside one for each backend.Space.
const (
	keyID        = "id"
	keyResource  = "resource"
	keyType      = "type"
	keyTenant    = "tenant"
	keyStatus    = "status"
	keyAttribute = "attribute"
	keyExpires   = "expires"
	keyChange    = "change"
)

// key returns a value of attrKeys, by which a search finds an entry. It holds a
// digest of the parts, because LDAP's matching rules ignore case and some spaces.
func key(kind string, parts ...string) string {
	digest := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return mark + kind + ":" + hex.EncodeToString(digest[:12])
}

func hasKey(kind string, parts ...string) string { return equals(attrKeys, key(kind, parts...)) }

func keysOf(a *backend.Account) []string {
	keys := []string{key(keyID, a.ID), key(keyTenant, a.Tenant), key(keyStatus, string(a.Status))}
	if a.ExpiresAt != 0 {
		keys = append(keys, key(keyExpires))
	}
	for _, name := range a.Names() {
		if name.Space != backend.SpaceUser && name.Space != backend.SpaceUID {
			keys = append(keys, key(string(name.Space), name.Value))
		}
	}
	for name, value := range a.Attributes {
		keys = append(keys, key(keyAttribute, name, value))
	}
	for i := range a.Resources {
		keys = append(keys, key(keyResource, a.Resources[i].ID), key(keyType, string(a.Resources[i].Type)))
	}
	slices.Sort(keys)
	return slices.Compact(keys)
}

func isMarked(value string) bool { return strings.HasPrefix(value, mark) }

// remarked returns old with our values, those that begin with mark, replaced by
// ours. Other programs' values are kept.
func remarked(old []string, ours ...string) []string {
	return append(slices.DeleteFunc(slices.Clone(old), isMarked), ours...)
}

// check returns an error that names what the directory lacks: ou=People, or a stock
// schema.
func (d *directory) check(ctx context.Context) error {
	const pointer, classes = "subschemaSubentry", "objectClasses"
	people, err := d.client.search(ctx, d.people, goldap.ScopeBaseObject, anyEntry, []string{pointer})
	if hasCode(err, goldap.LDAPResultNoSuchObject) {
		return fmt.Errorf("the entry %s is missing, or hidden from the bind DN: %w", d.people, err)
	}
	if err != nil || len(people) == 0 || people[0].Values.First(pointer) == "" {
		return err
	}
	schema, err := d.client.search(ctx, people[0].Values.First(pointer), goldap.ScopeBaseObject, anyEntry, []string{classes})
	if !answered(err) {
		return err
	}
	// Access rules may hide the schema.
	if len(schema) == 0 || len(schema[0].Values[classes]) == 0 {
		return nil
	}
	known := strings.Join(schema[0].Values[classes], "\n")
	d.knowsSSHKeys.Store(strings.Contains(known, "'"+classSSHKeys+"'"))
	var missing []string
	for class, file := range map[string]string{"document": "cosine", classUnix: "nis", "inetOrgPerson": "inetorgperson"} {
		if !strings.Contains(known, "'"+class+"'") {
			missing = append(missing, file)
		}
	}
	if slices.Sort(missing); len(missing) > 0 {
		return fmt.Errorf("the directory lacks these stock schemas: %s", strings.Join(missing, ", "))
	}
	return nil
}

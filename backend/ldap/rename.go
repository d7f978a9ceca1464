package ldap

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	goldap "github.com/go-ldap/ldap/v3"
)

// A user is renamed in two steps. Its entry is first written and marked, as by any
// change, and then gets its new DN. It keeps its entryUUID, the entries below it, and
// what other programs store in it. Undoing takes the steps in the other order.

// renamedRDN returns the first part of dn with another uid, or "" if it has no uid.
func renamedRDN(dn, name string) string {
	parsed, err := goldap.ParseDN(dn)
	if err != nil || namingValue(dn, attrName) == "" {
		return ""
	}
	var parts []string
	for _, part := range parsed.RDNs[0].Attributes {
		if strings.EqualFold(part.Type, attrName) {
			part.Value = name
		}
		parts = append(parts, part.Type+"="+goldap.EscapeDN(part.Value))
	}
	return strings.Join(parts, "+")
}

// rename takes effect only while the entry is marked with the change. So a request that
// arrives after its change was undone does nothing.
func (c *Client) rename(ctx context.Context, dn, newRDN, changeID string) error {
	guard, err := provided(hasKey(keyChange, changeID))
	if err != nil {
		return err
	}
	request := goldap.NewModifyDNWithControlsRequest(dn, newRDN, true, "", guard)
	return c.write(ctx, func(conn *goldap.Conn) error { return conn.ModifyDN(request) })
}

// restoreDN undoes the second step of a rename, if it was taken, and returns the entry
// as it then is.
func (d *directory) restoreDN(ctx context.Context, entry *Entry, old beforeImage, changeID string) (*Entry, error) {
	if old.Name == "" || namingValue(entry.DN, attrName) == old.Name {
		return entry, nil
	}
	if err := d.client.rename(ctx, entry.DN, renamedRDN(entry.DN, old.Name), changeID); err != nil {
		return nil, err
	}
	found, err := d.entries(ctx, equals(attrUUID, old.UUID), userAttributes)
	if err != nil {
		return nil, err
	}
	if len(found) != 1 {
		return nil, unavailable(fmt.Errorf("the entry %s went while its rename was undone", entry.DN))
	}
	return found[0], nil
}

// withoutName returns a copy of an entry that lacks one of its uid values.
func (d *directory) withoutName(entry *Entry, name string) *Entry {
	values := maps.Clone(entry.Values)
	values[attrName] = slices.DeleteFunc(slices.Clone(values[attrName]), func(value string) bool { return d.fold(value) == name })
	return &Entry{DN: entry.DN, Values: values}
}

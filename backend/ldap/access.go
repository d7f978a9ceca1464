package ldap

import (
	"context"
	"fmt"
	"slices"

	goldap "github.com/go-ldap/ldap/v3"
)

// A directory leaves out what the bind DN may not read, and says nothing. But a
// filter on an attribute that may not be searched is neither true nor false, so
// a search can tell a hidden attribute from a missing one.

func lacking(attribute string) string { return "(!(" + attribute + "=*))" }

func (d *directory) hidden(attribute, dn string) error {
	return fmt.Errorf("the directory's access rules hide %s of %s from %s", attribute, dn, d.client.server.BindDN)
}

// checkAccess names an attribute of ours that the bind DN cannot see.
func (d *directory) checkAccess(ctx context.Context) error {
	for _, attribute := range []string{attrRecord, attrKeys} {
		found, err := d.client.search(ctx, d.people, goldap.ScopeBaseObject, anyOf("("+attribute+"=*)", lacking(attribute)), nil)
		if err != nil {
			return err
		}
		if len(found) == 0 {
			return d.hidden(attribute, d.people)
		}
	}
	return nil
}

// checkedEntries returns the entries of the users that match, or fails if the
// directory's access rules may be hiding the record of one. Without its record, an
// entry would read as a user that was never saved: active, in no tenant and with no
// second factor.
func (d *directory) checkedEntries(ctx context.Context, filter string) ([]*Entry, error) {
	var suspect []*Entry
	// An entry may get its record, or go, between the two searches.
	for range 2 {
		entries, err := d.entries(ctx, filter, userAttributes)
		suspect = slices.DeleteFunc(slices.Clone(entries), func(entry *Entry) bool {
			// Every entry that was saved has this class.
			return len(entry.Values[attrRecord]) > 0 || !hasClass(entry.Values, classOpen)
		})
		if err != nil || len(suspect) == 0 {
			return entries, err
		}
		unsaved, err := d.entries(ctx, filter+lacking(attrRecord), nil)
		if err != nil {
			return nil, err
		}
		cleared := map[string]bool{}
		for _, entry := range unsaved {
			cleared[entry.DN] = true
		}
		if suspect = slices.DeleteFunc(suspect, func(entry *Entry) bool { return cleared[entry.DN] }); len(suspect) == 0 {
			return entries, nil
		}
	}
	return nil, unavailable(d.hidden(attrRecord, suspect[0].DN))
}

package ldap

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	goldap "github.com/go-ldap/ldap/v3"
)

// assertionControl makes a write depend on a filter (RFC 4528).
const assertionControl = "1.3.6.1.1.12"

// Entry is an entry as a search returned it.
type Entry struct {
	DN string
	// Values has the attributes that were asked for, spelled as they were asked for.
	Values Values
}

// Values holds attributes by name.
type Values map[string][]string

// First returns the first value of an attribute, or "".
func (v Values) First(attribute string) string {
	if len(v[attribute]) == 0 {
		return ""
	}
	return v[attribute][0]
}

// differing returns the attributes of wanted that v does not have just so.
func (v Values) differing(wanted Values) Values {
	changed := maps.Clone(wanted)
	maps.DeleteFunc(changed, func(attribute string, values []string) bool { return slices.Equal(v[attribute], values) })
	return changed
}

func equals(attribute, value string) string {
	return "(" + attribute + "=" + goldap.EscapeFilter(value) + ")"
}

func allOf(filters ...string) string { return "(&" + strings.Join(filters, "") + ")" }

func anyOf(filters ...string) string { return "(|" + strings.Join(filters, "") + ")" }

// search returns every match or fails. Paging does not lift a server's size
// limit, so a search that meets it is made again in two ranges of entryUUID.
func (c *Client) search(ctx context.Context, base string, scope int, filter string, attributes []string) ([]*Entry, error) {
	return c.searchRange(ctx, base, scope, filter, "", "", append(slices.Clip(attributes), attrUUID))
}

func (c *Client) searchRange(ctx context.Context, base string, scope int, filter, above, through string, attributes []string) ([]*Entry, error) {
	bounded := filter
	if above != "" {
		bounded = allOf(bounded, "(!("+attrUUID+"<="+goldap.EscapeFilter(above)+"))")
	}
	if through != "" {
		bounded = allOf(bounded, "("+attrUUID+"<="+goldap.EscapeFilter(through)+")")
	}
	found, err := c.searchOnce(ctx, base, scope, bounded, attributes)
	if !hasCode(err, goldap.LDAPResultSizeLimitExceeded) {
		return found, err
	}
	limited := unavailable(fmt.Errorf("the search met the server's size limit of %d entries: raise it for %s", len(found), c.server.BindDN))
	if len(found) < 2 {
		return nil, limited
	}
	slices.SortFunc(found, func(a, b *Entry) int { return strings.Compare(a.Values.First(attrUUID), b.Values.First(attrUUID)) })
	middle := found[(len(found)-1)/2].Values.First(attrUUID)
	if middle <= above || middle == through {
		return nil, limited
	}
	low, err := c.searchRange(ctx, base, scope, filter, above, middle, attributes)
	if err != nil {
		return nil, err
	}
	high, err := c.searchRange(ctx, base, scope, filter, middle, through, attributes)
	if err != nil {
		return nil, err
	}
	// A server that cannot order UUIDs matches nothing in a range.
	if len(low) == 0 || len(high) == 0 {
		return nil, limited
	}
	return append(low, high...), nil
}

// searchOnce returns what it received, also with an error.
func (c *Client) searchOnce(ctx context.Context, base string, scope int, filter string, attributes []string) (found []*Entry, err error) {
	err = c.use(ctx, true, func(conn *goldap.Conn) error {
		request := goldap.NewSearchRequest(base, scope, goldap.NeverDerefAliases, 0, 0, false, filter, attributes, nil)
		result, err := c.searchInPages(conn, request)
		if found = nil; result == nil {
			return err
		}
		for _, raw := range result.Entries {
			entry := &Entry{DN: raw.DN, Values: make(Values, len(raw.Attributes))}
			for _, attribute := range attributes {
				if values := raw.GetEqualFoldAttributeValues(attribute); len(values) > 0 {
					entry.Values[attribute] = values
				}
			}
			found = append(found, entry)
		}
		return err
	})
	return found, err
}

func (c *Client) add(ctx context.Context, dn string, values Values) error {
	request := goldap.NewAddRequest(dn, nil)
	for _, attribute := range slices.Sorted(maps.Keys(values)) {
		if len(values[attribute]) > 0 {
			request.Attribute(attribute, values[attribute])
		}
	}
	return c.write(ctx, func(conn *goldap.Conn) error { return conn.Add(request) })
}

// replace sets attributes, unless the entry changed since it was read.
func (c *Client) replace(ctx context.Context, entry *Entry, values Values) error {
	guard, err := unchanged(entry)
	if err != nil || len(values) == 0 {
		return err
	}
	request := goldap.NewModifyRequest(entry.DN, guard)
	for _, attribute := range slices.Sorted(maps.Keys(values)) {
		request.Replace(attribute, values[attribute])
	}
	keepLock(request, entry, values)
	return c.write(ctx, func(conn *goldap.Conn) error { return conn.Modify(request) })
}

// remove deletes an entry with all that is below it, unless it changed since it was read.
func (c *Client) remove(ctx context.Context, entry *Entry) error {
	guard, err := unchanged(entry)
	if err != nil {
		return err
	}
	request := goldap.NewDelRequest(entry.DN, guard)
	remove := func(conn *goldap.Conn) error { return conn.Del(request) }
	if err := c.write(ctx, remove); !hasCode(err, goldap.LDAPResultNotAllowedOnNonLeaf) {
		return err
	}
	children, err := c.search(ctx, entry.DN, goldap.ScopeSingleLevel, anyEntry, []string{attrCSN})
	if err != nil {
		return err
	}
	for _, child := range children {
		if err := c.remove(ctx, child); err != nil {
			return err
		}
	}
	return c.write(ctx, remove)
}

func unchanged(entry *Entry) ([]goldap.Control, error) {
	csn := entry.Values.First(attrCSN)
	if csn == "" {
		return nil, unavailable(fmt.Errorf("the %s of %s cannot be read, so it cannot be changed safely", attrCSN, entry.DN))
	}
	return provided(equals(attrCSN, csn))
}

// provided makes a write depend on a condition about its entry.
func provided(condition string) ([]goldap.Control, error) {
	filter, err := goldap.CompileFilter(condition)
	if err != nil {
		return nil, err
	}
	return []goldap.Control{goldap.NewControlString(assertionControl, true, string(filter.Bytes()))}, nil
}

// write never sends an operation twice.
func (c *Client) write(ctx context.Context, operation func(*goldap.Conn) error) error {
	return writeError(c.use(ctx, false, operation))
}

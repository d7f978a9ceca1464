//go:build !short

package bench_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

// bareLDAP adds copies of the entries that the daemon stored for the user sampleName,
// on one connection, as the daemon's DN.
type bareLDAP struct {
	conn    *ldap.Conn
	sample  bareUser
	entries []*ldap.Entry
	// shared is the digests that every user has, such as that of its status.
	shared map[string]bool
	made   int
}

// newBareLDAP copies from the directory of s to another.
func newBareLDAP(b *testing.B, s *harness.Server, from, to *servers.Slapd) *bareLDAP {
	const other = "sample00001"
	createSample(b, s)
	harness.Check(b, s.Admin().Post("user/create", newUser(other)).Err)
	l := &bareLDAP{
		conn: to.Admin(b), sample: bareUserOf(harness.GetUser(b, s.Admin(), sampleName)),
		entries: entriesOf(b, from, sampleName), shared: map[string]bool{},
	}
	harness.Check(b, l.conn.Bind(servers.SlapdService, servers.SlapdPassword))
	for _, entry := range entriesOf(b, from, other) {
		for _, digest := range entry.GetAttributeValues("documentIdentifier") {
			l.shared[digest] = true
		}
	}
	return l
}

// entriesOf returns a user's entry, and then those below it.
func entriesOf(b *testing.B, server *servers.Slapd, name string) []*ldap.Entry {
	found, err := server.Admin(b).Search(&ldap.SearchRequest{BaseDN: "uid=" + name + "," + ldapPeople, Scope: ldap.ScopeWholeSubtree, Filter: "(objectClass=*)"})
	harness.Check(b, err)
	slices.SortFunc(found.Entries, func(x, y *ldap.Entry) int { return len(x.DN) - len(y.DN) })
	return found.Entries
}

func (l *bareLDAP) addUser() error {
	user := newBareUser(l.made)
	l.made++
	for _, entry := range l.entries {
		request := ldap.NewAddRequest(l.sample.replace(entry.DN, user), nil)
		for _, attribute := range entry.Attributes {
			values := make([]string, len(attribute.Values))
			for i, value := range attribute.Values {
				values[i] = l.valueFor(user, attribute.Name, value)
			}
			request.Attribute(attribute.Name, values)
		}
		if err := l.conn.Add(request); err != nil {
			return err
		}
	}
	return nil
}

func (l *bareLDAP) valueFor(user bareUser, attribute, value string) string {
	switch {
	case attribute == "uidNumber":
		return strconv.Itoa(2_000_000 + user.number)
	case attribute == "documentIdentifier" && !l.shared[value]:
		return fmt.Sprintf("%s%016x", value[:len(value)-16], rand.Uint64())
	}
	return l.sample.replace(value, user)
}

// valuesByAttribute counts the values that a user's entries have, in their order.
func valuesByAttribute(entries []*ldap.Entry) (counts []map[string]int) {
	for i, entry := range entries {
		counts = append(counts, map[string]int{})
		for _, attribute := range entry.Attributes {
			counts[i][attribute.Name] = len(attribute.Values)
		}
	}
	return counts
}

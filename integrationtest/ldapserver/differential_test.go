//go:build !short

package ldapserver_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-ldap/ldap/v3"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func pick[T any](r *rand.Rand, items ...T) T { return items[r.IntN(len(items))] }

func (d *directory) fillAtRandom(r *rand.Rand) {
	var rows []api.ImportRow
	for i := range 40 {
		name := fmt.Sprint(pick(r, "mira", "mi", "tomas", "a.b", "x+y"), "-", i)
		user := api.PortableUser{
			Name: name, UID: int64(2000 + 7*i), GID: pick[int64](r, 0, 0, 100, 70001), Shell: pick(r, "", "/bin/zsh"), Lang: pick(r, "", "de", "en-GB"),
			FirstName: pick(r, "", "Mira", "Jean Luc", "Zoë"), LastName: pick(r, "", "Voss", "de la Cruz", "Müller", "O'Hara (jr)", "a*b\\c"),
			Email: pick(r, "", name+"@example.net"), CreatedAt: time.Date(2020+r.IntN(5), 3, 1+i%3, 0, 0, 0, 0, time.UTC),
			Attributes: map[string]string{"team": pick(r, "Blue", "Red team")},
		}
		if r.IntN(2) == 0 {
			user.Resources = []api.PortableResource{{Type: "email", Name: fmt.Sprint("box", i, "@example.org")}}
			user.SSHKeys = []string{newSSHKey(d.t)}
		}
		rows = append(rows, api.ImportRow{User: user})
	}
	h.Must(d.t, d.admin, api.UserImport, api.UserImportRequest{Rows: rows})
	for _, name := range []string{"staff", "ops", "empty", "mira-lovers"} {
		d.group(api.GroupCreateRequest{Name: name, Description: pick(r, "", "The "+name)})
		for _, row := range rows {
			if name != "empty" && r.IntN(3) == 0 {
				h.Must(d.t, d.admin, api.GroupAddMember, api.GroupMemberRequest{Group: name, Username: row.User.Name})
			}
		}
	}
}

// filters makes filters of the values that the entries have, and of some that none has.
type filters struct {
	*rand.Rand
	names  []string
	values map[string][]string
}

func (f filters) random(depth int) string {
	switch n := f.IntN(10); {
	case depth > 0 && n < 4:
		text := "(" + pick(f.Rand, "&", "|")
		for range 1 + f.IntN(3) {
			text += f.random(depth - 1)
		}
		return text + ")"
	case depth > 0 && n < 6:
		return "(!" + f.random(depth-1) + ")"
	}
	name := pick(f.Rand, f.names...)
	value := pick(f.Rand, f.values[name]...)
	if name != "createTimestamp" && name != "entryUUID" {
		value = pick(f.Rand, value, value, value, strings.ToUpper(value), strings.ToLower(value), "nonsense", value+"0")
	}
	runes := []rune(value)
	from := f.IntN(len(runes))
	to := from + 1 + f.IntN(len(runes)-from)
	// The RFCs leave room for what a space at the edge of a substring matches.
	part := func(runes []rune) string { return ldap.EscapeFilter(strings.TrimSpace(string(runes))) }
	whole, middle := ldap.EscapeFilter(value), part(runes[from:to])
	if middle == "" {
		middle = "e"
	}
	test := pick(f.Rand, "="+whole, "="+whole, "="+whole, "="+whole, "=*", ">="+whole, "<="+whole, ":="+whole,
		"="+part(runes[:to])+"*", "=*"+part(runes[from:]), "=*"+middle+"*", "="+part(runes[:from])+"*"+middle+"*"+part(runes[to:]))
	if slices.Contains([]string{"uid", "cn", "sn", "ou"}, name) && f.IntN(4) == 0 {
		test = pick(f.Rand, ":caseExactMatch:=", ":2.5.13.2:=", ":dn:=") + whole
	}
	if name == "entryUUID" {
		// slapd finds no UUID by an extensible match, not even one that is equal.
		test = strings.TrimPrefix(test, ":")
	}
	return "(" + pick(f.Rand, name, strings.ToLower(name)) + test + ")"
}

func TestRandomFiltersFindWhatSlapdFinds(t *testing.T) {
	t.Parallel()
	d, r := start(t, h.Options{}, ", attributes: {departmentNumber: team}"), rand.New(rand.NewPCG(18, 1))
	d.fillAtRandom(r)
	ours := d.app("wiki", "")
	f := filters{Rand: r, values: values{"nonsense": {"1"}, "shadowExpire": {"1"}, "objectClass": {"shadowAccount", "sudoRole"}}}
	var ldif string
	for _, entry := range slices.Concat(ours.search(people, ldap.ScopeSingleLevel, "(objectClass=*)", "*", "+"), ours.search(groups, ldap.ScopeWholeSubtree, "(objectClass=*)", "*", "+")) {
		// slapd keeps gecos in ASCII, and sets these times where they are missing.
		entry.Attributes = slices.DeleteFunc(entry.Attributes, func(a *ldap.EntryAttribute) bool { return a.Name == "gecos" || a.Name == "modifyTimestamp" })
		ldif += servers.LDIF(entry)
		for _, attribute := range entry.Attributes {
			f.values[attribute.Name] = append(f.values[attribute.Name], attribute.Values...)
		}
	}
	f.names = strings.Fields(`objectClass objectClass uid uid cn cn sn givenName displayName preferredLanguage mail mail mailLocalAddress uidNumber gidNumber
		homeDirectory loginShell sshPublicKey memberOf memberOf member memberUid description departmentNumber entryUUID createTimestamp ou nonsense shadowExpire`)
	theirs := client{servers.StartSlapdMirror(t, ldif).Admin(t), t}

	dns := func(c client, dn, filter string) (found []string) {
		for _, entry := range c.search(dn, ldap.ScopeSingleLevel, filter, "1.1") {
			parsed, err := ldap.ParseDN(entry.DN)
			h.Check(t, err)
			found = append(found, strings.ToLower(parsed.String()))
		}
		return slices.Sorted(slices.Values(found))
	}
	const count = 600
	telling, differing := 0, 0
	for range count {
		filter, found := f.random(3), 0
		for _, dn := range []string{people, groups} {
			got, want := dns(ours, dn, filter), dns(theirs, dn, filter)
			if found += len(want); !slices.Equal(got, want) {
				t.Errorf("%s below %s: %d entries, and slapd has %d", filter, dn, len(got), len(want))
				differing++
			}
		}
		if found > 0 && found < 40 {
			telling++
		}
		if differing > 20 {
			t.FailNow()
		}
	}
	if telling < count/4 {
		t.Errorf("only %d filters chose some entries and not others", telling)
	}
}

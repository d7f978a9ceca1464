//go:build !short

package ldap_test

import (
	"context"
	"strconv"
	"strings"
	"testing"
	"time"

	"accountserver/backend"
	"accountserver/integrationtest/servers"
)

func TestARenameCrashesAtEveryWrite(t *testing.T) {
	t.Parallel()
	var ahead time.Duration
	f := newFixture(t, servers.SharedSlapd(t))
	f.options.Now = func() time.Time { return time.Now().Add(ahead) }
	f.addPerson("mira", "telephoneNumber: 1")
	f.change("mira", func(a *backend.Account) { a.Resources = append(a.Resources, mailbox("a@example.org")) })
	before, id := f.dump(), f.get("mira").ID
	rename := func(ctx context.Context, tx backend.Tx) error {
		old, err := tx.Accounts().ByName(ctx, "mira")
		if err == nil {
			err = tx.Accounts().Save(ctx, old, edited(old, func(a *backend.Account) { a.Name = "voss" }))
		}
		if err != nil {
			return err
		}
		return tx.Audit().Insert(ctx, &backend.AuditEntry{Call: "rename"})
	}
	undone := 0
	for writes := int64(0); ; writes++ {
		crashing, z := f.fused(writes)
		if err := crashing.Update(t.Context(), rename); f.audited() {
			break
		} else if err == nil {
			t.Fatalf("after %d writes, a rename was acknowledged and lost", writes)
		}
		if !backend.Same(before, f.dump()) {
			undone++
		}
		for again := int64(0); ; again++ {
			if recovering, _ := f.fused(again); recovering.Recover(t.Context()) == nil {
				break
			}
		}
		if lost := z.lost.Load(); lost != nil {
			f.deliver(lost)
		}
		ahead += time.Hour
		f.ok(f.open(f.sql, f.slapd.URI).Recover(t.Context()))
		equal(f, "the directory after "+strconv.FormatInt(writes, 10)+" writes", f.dump(), before)
	}
	equal(f, "renames that were undone, before and after the DN changed", undone, 2)
	equal(f, "the id", f.get("voss").ID, id)
	dump := strings.Join(f.dump(), "\n")
	for part, want := range map[string]bool{"uid=voss": true, "uid=mira": false, "uid: mira": false, "telephoneNumber: 1": true, "mail: a@": true} {
		equal(f, part, strings.Contains(dump, part), want)
	}
}

func TestARenameLeavesADNThatHasNoUID(t *testing.T) {
	t.Parallel()
	f := newFixture(t, servers.SharedSlapd(t))
	dn := f.add("cn=Mira Voss", "objectClass: inetOrgPerson", "cn: Mira Voss", "sn: Voss", "uid: mira", "uid: mv")
	before := f.get("mira")
	f.ok(f.save(before, edited(before, func(a *backend.Account) { a.Name = "voss" })))
	f.has(dn, "uid", "voss", "mv")
	equal(f, "the id", f.get("voss").ID, before.ID)
}

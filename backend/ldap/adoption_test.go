//go:build !short

package ldap_test

import (
	"context"
	"errors"
	"strings"
	"testing"

	goldap "github.com/go-ldap/ldap/v3"

	"accountserver"
	"accountserver/backend"
	"accountserver/integrationtest/servers"
)

// The hash of "secret".
const sha1Hash = "{SHA}5en6G6MezRroT3XKqkdPOmY/BfQ="

func TestAdoptedPerson(t *testing.T) {
	t.Parallel()
	f := newFixture(t, servers.SharedSlapd(t))
	f.add("ou=Staff", "objectClass: organizationalUnit")
	dn := f.add("cn=Mira Voss,ou=Staff", "objectClass: inetOrgPerson", "cn: Mira Voss", "cn: M. Voss", "sn: Voss", "uid: Mira", "uid: mv",
		"mail: Mira@Example.net", "mail: mv@example.net", "userPassword: "+sha1Hash, "telephoneNumber: 123", "description: theirs")
	operational := f.search(dn, goldap.ScopeBaseObject, "entryUUID", "entryCSN")[0]

	a := f.get("mira")
	equal(f, "fields", []string{a.ID, a.Email, a.DisplayName, a.LastName, string(a.Status), a.PasswordScheme},
		[]string{operational.GetAttributeValue("entryUUID"), "mira@example.net", "Mira Voss", "Voss", "active", "sha"})
	equal(f, "has a creation time", a.CreatedAt != 0, true)
	byID, err := f.accounts().ByID(f.Context(), a.ID)
	f.ok(err)
	equal(f, "by id", byID, a)
	found, err := f.accounts().Search(f.Context(), backend.AccountQuery{
		Pattern: "mi*", Email: "mira@example.net", Status: accountserver.UserActive, Tenants: []string{""},
	})
	f.ok(err)
	equal(f, "search", found, []*backend.Account{a})
	f.fails(f.save(nil, newUser("mira")), backend.ErrDuplicate)
	f.fails(f.save(nil, newUser("mv")), backend.ErrDuplicate)
	f.has(dn, "entryCSN", operational.GetAttributeValue("entryCSN"))

	f.change("mira", func(a *backend.Account) {
		a.Tenant, a.Resources = "north", []backend.Resource{mailbox("m@example.org")}
	})
	f.has(dn, "mail", "Mira@Example.net", "mv@example.net")
	f.has(dn, "userPassword", sha1Hash)
	f.change("mira", func(a *backend.Account) {
		a.DisplayName, a.LastName, a.Email, a.UID = "Dr Voss", "", "rené@example.net", 3000
	})
	f.has(dn, "cn", "Dr Voss", "Mira Voss", "M. Voss")
	f.has(dn, "mail", "mv@example.net")
	f.has(dn, "uid", "Mira", "mv")
	f.has(dn, "uidNumber", "3000")
	f.has(dn, "telephoneNumber", "123")
	f.has(dn, "description", "theirs")

	f.add("cn=theirs,cn=Mira Voss,ou=Staff", "objectClass: device")
	f.ok(f.save(f.get("mira"), nil))
	equal(f, "entries left", len(f.search(f.people, goldap.ScopeWholeSubtree)), 2)
	equal(f, "intents", f.intents(), 0)
}

func TestAdoptedOddities(t *testing.T) {
	t.Parallel()
	f := newFixture(t, servers.SharedSlapd(t))
	dn := f.add("uid=bo", "objectClass: account", "objectClass: posixAccount", "cn: Bo", "uidNumber: 1500", "gidNumber: 100", "homeDirectory: /home/bo")
	equal(f, "uid", f.get("bo").UID, 1500)
	f.change("bo", func(a *backend.Account) { a.Email, a.FirstName = "bo@example.net", "Bo" })
	f.has(dn, "mail", "bo@example.net")
	f.has(dn, "gidNumber", "100")

	f.addPerson("Ida@Bücher.example")
	f.get("ida@xn--bcher-kva.example")

	// A value that two entries already share stops neither from changing.
	f.addPerson("twin", "mail: bo@example.net")
	f.change("twin", func(a *backend.Account) { a.Lang = "fi" })

	f.add("cn=Other", "objectClass: inetOrgPerson", "sn: Other", "uid: twin")
	_, err := f.accounts().ByName(f.Context(), "twin")
	f.fails(err, accountserver.CodeConflict)

	f.addPerson("below,uid=bo")
	f.fails(f.save(f.get("bo"), nil), accountserver.CodeConflict)
	f.ok(f.save(f.get("below"), nil))
	f.ok(f.save(f.get("bo"), nil))
}

func TestOtherProgramsChanges(t *testing.T) {
	t.Parallel()
	f := newFixture(t, servers.SharedSlapd(t))
	a := newUser("ida", "ida@example.org")
	a.Email, a.EmailVerified, a.UID = "ida@example.net", true, 2000
	f.ok(f.save(nil, a))
	dn := "uid=ida," + f.people
	f.has(dn, "objectClass", "inetOrgPerson", "extensibleObject", "posixAccount")
	f.has("cn="+a.Resources[0].ID+","+dn, "mail", "ida@example.org")

	for attribute, value := range map[string]string{
		"cn": "Ida Berg", "sn": "Berg", "givenName": "Ida", "mail": "New@example.net", "uidNumber": "2001", "userPassword": sha1Hash,
	} {
		f.set(dn, attribute, value)
	}
	f.ok(f.admin.ModifyDN(goldap.NewModifyDNRequest(dn, "uid=berg", true, "")))
	want := a.Clone()
	want.Name, want.DisplayName, want.LastName, want.FirstName, want.UID = "berg", "Ida Berg", "Berg", "Ida", 2001
	want.Email, want.EmailVerified, want.PasswordHash, want.PasswordScheme = "new@example.net", false, sha1Hash, "sha"
	// Its gidNumber did not move with its uidNumber.
	want.GID = 2000
	equal(f, "account", f.get("berg"), want)
	for _, name := range a.Names()[:3] {
		_, err := f.accounts().Holder(f.Context(), name)
		f.fails(err, backend.ErrNotFound)
	}

	// One that comes between our read and our write is not overwritten.
	runs := 0
	f.fails(f.store.Update(f.Context(), func(ctx context.Context, tx backend.Tx) error {
		before, err := tx.Accounts().ByName(ctx, "berg")
		if err != nil {
			return err
		}
		runs++
		request := goldap.NewModifyRequest("uid=berg,"+f.people, nil)
		request.Replace("sn", []string{strings.Repeat("x", runs)})
		return errors.Join(f.admin.Modify(request), tx.Accounts().Save(ctx, before, edited(before, func(a *backend.Account) { a.Lang = "fi" })))
	}), backend.ErrStale)
	equal(f, "lang", f.get("berg").Lang, "")
	equal(f, "intents", f.intents(), 0)
}

// Stored records must open in every later release.
func TestStoredRecord(t *testing.T) {
	t.Parallel()
	f := newFixture(t, servers.SharedSlapd(t))
	f.addPerson("ida", "objectClass: extensibleObject", "documentLocation: theirs", `documentLocation: accountserver:{"account":{"ID":"i","Name":"ida",`+
		`"Version":3,"Status":"inactive","DisabledFor":"expiry","Tenant":"t","Email":"é@example.net","EmailVerified":true,"Shard":"s",`+
		`"Attributes":{"a":"b"},"Roles":["r"],"CreatedAt":1,"AddedAt":2,"UpdatedAt":3,"ExpiresAt":4,"PasswordChangedAt":5,`+
		`"Resources":[{"ID":"r","Type":"db","Name":"n","ParentID":"p","Status":"inactive","ResumeStatus":"active","Suspended":true,`+
		`"Shard":"s","OriginalShard":"o","Description":"d","CreatedAt":6,"Settings":{"db":{"db_user":"u"}}}]},"shown":{"cn":"ida","sn":"ida","mail":""}}`)
	equal(f, "account", f.get("ida"), &backend.Account{
		ID: "i", Name: "ida", Version: 3, Status: "inactive", DisabledFor: "expiry", Tenant: "t", Email: "é@example.net", EmailVerified: true,
		Shard: "s", Attributes: map[string]string{"a": "b"}, Roles: []string{"r"}, CreatedAt: 1, AddedAt: 2, UpdatedAt: 3, ExpiresAt: 4, PasswordChangedAt: 5,
		Resources: []backend.Resource{{
			ID: "r", Type: "db", Name: "n", ParentID: "p", Status: "inactive", ResumeStatus: "active", Suspended: true, Shard: "s", OriginalShard: "o",
			Description: "d", CreatedAt: 6, Settings: accountserver.ResourceSettings{Database: &accountserver.Database{User: "u"}},
		}},
	})
	f.change("ida", func(a *backend.Account) { a.Lang = "fi" })
	dn := "uid=ida," + f.people
	equal(f, "their value", f.search(dn, goldap.ScopeBaseObject)[0].GetAttributeValue("documentLocation"), "theirs")

	// A damaged record must not turn a disabled user into a fresh, active one.
	f.set(dn, "documentLocation", "accountserver:{")
	if _, err := f.accounts().ByName(f.Context(), "ida"); err == nil || errors.Is(err, backend.ErrNotFound) {
		t.Errorf("a damaged record gave %v", err)
	}
}

func TestLockingKeepsEveryPassword(t *testing.T) {
	t.Parallel()
	f := newFixture(t, servers.SharedSlapd(t))
	dn := f.addPerson("ida", "userPassword: in the clear", "userPassword: "+sha1Hash)
	equal(f, "scheme", f.get("ida").PasswordScheme, "ssha256")
	for _, status := range []accountserver.UserStatus{"inactive", "unverified", "active"} {
		f.change("ida", func(a *backend.Account) { a.Status = status })
		f.binds(dn, "in the clear", status == "active")
		f.binds(dn, "secret", status == "active")
		f.binds(dn, "{DISABLED}in the clear", false)
		f.binds(dn, "{DISABLED}"+sha1Hash, false)
	}
	f.change("ida", func(a *backend.Account) { a.PasswordHash = sha1Hash })
	f.binds(dn, "in the clear", false)

	// slapd cannot verify this one, and must not take it for clear text.
	const foreign = "$apr1$saltsalt$yAAkm4libquA.ZWLHbSBq/"
	f.change("ida", func(a *backend.Account) { a.PasswordHash = foreign })
	f.binds(dn, foreign, false)
	f.binds(dn, f.search(dn, goldap.ScopeBaseObject)[0].GetAttributeValue("userPassword"), false)
}

func TestLocksOfOtherPrograms(t *testing.T) {
	t.Parallel()
	f := newFixture(t, servers.StartSlapd(t, "moduleload ppolicy", "overlay ppolicy"))
	dn := f.addPerson("ida", "objectClass: shadowAccount", "userPassword: "+sha1Hash)
	f.change("ida", func(a *backend.Account) { a.Resources = []backend.Resource{mailbox("ida@example.org")} })
	expect := func(why, want string) {
		t.Helper()
		a := f.get("ida")
		equal(f, why, []string{string(a.Status), string(a.Resources[0].Status), a.PasswordHash}, []string{want, want, sha1Hash})
		found, err := f.accounts().Search(f.Context(), backend.AccountQuery{Status: a.Status})
		f.ok(err)
		equal(f, "the users who are "+want, len(found), 1)
	}
	for _, c := range [][3]string{
		{"shadowExpire", "1", "inactive"}, {"shadowExpire", "-1", "active"}, {"shadowExpire", "0", "active"}, {"shadowExpire", "99999", "active"},
		{"pwdAccountLockedTime", "000001010000Z", "inactive"}, {"pwdAccountLockedTime", "20200101000000Z", "active"},
		{"pwdEndTime", "20200101000000Z", "inactive"}, {"pwdEndTime", "22000101000000Z", "active"},
	} {
		f.set(dn, c[0], c[1])
		expect(c[0]+" "+c[1], c[2])
		f.change("ida", func(a *backend.Account) { a.Shard += "x" })
		f.has(dn, "userPassword", sha1Hash)
		f.set(dn, c[0])
		expect("without "+c[0], "active")
	}

	f.set(dn, "shadowExpire", "1")
	locked := f.get("ida")
	f.fails(f.save(locked, edited(locked, func(a *backend.Account) { a.Status = accountserver.UserActive })), accountserver.CodeConflict)
	f.change("ida", func(a *backend.Account) { a.DisabledFor = "" })
	f.set(dn, "shadowExpire")
	expect("disabled here too", "inactive")
}

func TestCredentialsAreSealedToTheirUser(t *testing.T) {
	t.Parallel()
	f := newFixture(t, servers.SharedSlapd(t))
	ida := newUser("ida")
	ida.Credentials = backend.Credentials{TOTP: &backend.TOTP{Secret: "the-seed"}, RecoveryCodes: []string{"the-code"}}
	f.ok(f.save(nil, ida))
	equal(f, "credentials", f.get("ida").Credentials, ida.Credentials)
	stored := strings.Join(f.dump(), "\n")
	equal(f, "readable", strings.Contains(stored, "the-seed") || strings.Contains(stored, "the-code"), false)

	record := f.search("uid=ida,"+f.people, goldap.ScopeBaseObject)[0].GetAttributeValue("documentLocation")
	f.addPerson("bo", "objectClass: extensibleObject", "documentLocation: "+strings.ReplaceAll(record, `"ID":"`+ida.ID, `"ID":"other`))
	if _, err := f.accounts().ByName(f.Context(), "bo"); err == nil || errors.Is(err, backend.ErrNotFound) {
		t.Errorf("another user's credentials gave %v", err)
	}
}

func TestHexDigitsWithNoSchemeAreAPasswordInClear(t *testing.T) {
	t.Parallel()
	f := newFixture(t, servers.SharedSlapd(t))
	f.addPerson("ida", "userPassword: "+strings.Repeat("9f", 16))
	equal(f, "the scheme", f.get("ida").PasswordScheme, "ssha256")
}

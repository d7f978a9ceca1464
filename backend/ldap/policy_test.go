//go:build !short

package ldap_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	goldap "github.com/go-ldap/ldap/v3"

	"accountserver"
	"accountserver/backend"
	"accountserver/integrationtest/servers"
)

// More hashes, in schemes that slapd does not know without a module, or at all.
const (
	apr1Hash   = "$apr1$saltsalt$yAAkm4libquA.ZWLHbSBq/"
	sha256Hash = "{SHA256}K7gNU3sdo+OL0wNhqoVWhr3g6s1xYv72ol/pe/Unols="
)

func (f *fixture) setStatus(name string, status accountserver.UserStatus) {
	f.Helper()
	f.change(name, func(a *backend.Account) { a.Status = status })
}

func (f *fixture) refused(err error, reason string) {
	f.Helper()
	f.fails(err, accountserver.CodeConflict)
	if errors.Is(err, backend.ErrDuplicate) || errors.Is(err, backend.ErrUnavailable) || !strings.Contains(err.Error(), reason) {
		f.Fatalf("got %v, want a refusal for %q", err, reason)
	}
}

func TestShuttingOutKeepsThePassword(t *testing.T) {
	t.Parallel()
	for name, policy := range map[string]servers.SlapdPolicy{
		"only hashing clear text": {},
		"strict":                  {Rules: servers.StrictPolicy},
		"strict, with manage":     {Rules: servers.StrictPolicy, Manage: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f := newFixture(t, policy.Start(t))
			dn := f.addPerson("ida", "userPassword: "+sha1Hash)
			for _, status := range []accountserver.UserStatus{"inactive", "active", "unverified", "inactive", "active"} {
				f.setStatus("ida", status)
				f.change("ida", func(a *backend.Account) { a.Shard += "x" })
				f.binds(dn, "secret", status == "active")
				f.binds(dn, "{DISABLED}"+sha1Hash, false)
				f.binds(dn, f.search(dn, goldap.ScopeBaseObject)[0].GetAttributeValue("userPassword"), false)
			}
			f.has(dn, "userPassword", sha1Hash)
			for _, untouched := range []string{"pwdHistory", "pwdReset", "pwdEndTime"} {
				f.has(dn, untouched)
			}
			f.ok(f.save(f.get("ida"), nil))
			equal(f, "entries left", len(f.search(f.people, goldap.ScopeWholeSubtree)), 1)
		})
	}
}

func TestNoHashIsTakenForClearText(t *testing.T) {
	t.Parallel()
	f := newFixture(t, servers.SharedStrictSlapd(t))
	a, dn := newUser("ida"), "uid=ida,"+f.people
	a.Status, a.PasswordHash = accountserver.UserUnverified, sha1Hash
	f.ok(f.save(nil, a))
	f.binds(dn, "secret", false)
	f.setStatus("ida", "active")
	f.binds(dn, "secret", true)
	for _, hash := range []string{apr1Hash, sha256Hash} {
		f.change("ida", func(a *backend.Account) { a.PasswordHash = hash })
		f.setStatus("ida", "inactive")
		f.setStatus("ida", "active")
		for _, guess := range []string{hash, "{ACCOUNTSERVER}" + hash, "{SSHA}!" + hash} {
			f.binds(dn, guess, false)
		}
		f.has(dn, "pwdReset")
	}
}

func TestEnablingAUserWhosePasswordIsTagged(t *testing.T) {
	t.Parallel()
	f := newFixture(t, servers.StartSlapd(t, "moduleload ppolicy", "overlay ppolicy", "ppolicy_default "+servers.SlapdPolicyDN))
	dn := f.addPerson("ida", "userPassword: "+sha1Hash)
	f.setStatus("ida", "inactive")
	f.has(dn, "userPassword", "{DISABLED}"+sha1Hash)

	policy := goldap.NewAddRequest(servers.SlapdPolicyDN, nil)
	policy.Attribute("objectClass", []string{"device", "pwdPolicy"})
	policy.Attribute("pwdAttribute", []string{"userPassword"})
	f.ok(f.admin.Add(policy))
	f.change("ida", func(a *backend.Account) { a.Lang = "fi" })
	f.binds(dn, "secret", false)
	f.setStatus("ida", "active")
	f.has(dn, "userPassword", sha1Hash)
	f.binds(dn, "secret", true)
}

func TestOthersLocksStay(t *testing.T) {
	t.Parallel()
	f := newFixture(t, servers.SharedStrictSlapd(t))
	for i, c := range []struct {
		attribute, value string
		status           accountserver.UserStatus
	}{
		{"pwdAccountLockedTime", "000001010000Z", "inactive"}, {"pwdAccountLockedTime", "00000101000000Z", "inactive"},
		{"pwdAccountLockedTime", "20240102030405Z", "active"}, {"pwdReset", "TRUE", "active"},
		{"pwdEndTime", "20200101000000Z", "inactive"}, {"pwdEndTime", "19700101000001Z", "inactive"}, {"pwdEndTime", "22000101000000Z", "active"},
	} {
		name := fmt.Sprint("user", i)
		dn := f.addPerson(name, "userPassword: "+sha1Hash)
		f.set(dn, c.attribute, c.value)
		equal(f, c.value, f.get(name).Status, c.status)
		f.change(name, func(a *backend.Account) { a.PasswordHash = sha256Hash })
		f.change(name, func(a *backend.Account) { a.Status, a.DisabledFor = "inactive", "" })
		disabled := f.get(name)
		err := f.save(disabled, edited(disabled, func(a *backend.Account) { a.Status = "active" }))
		if c.status == "inactive" {
			f.refused(err, c.attribute)
			if c.attribute == "pwdEndTime" {
				continue
			}
		} else {
			f.ok(err)
		}
		f.has(dn, c.attribute, c.value)
	}
}

func TestRefusalsCarryTheReason(t *testing.T) {
	t.Parallel()
	f := newFixture(t, servers.SlapdPolicy{
		Rules: []string{"pwdCheckQuality: 2"}, Access: `access to dn.regex="^uid=protected," by users read`,
	}.Start(t))
	a := newUser("ida")
	a.PasswordHash = sha1Hash
	f.refused(f.save(nil, a), "to ida: Password fails quality checking")

	f.addPerson("protected")
	protected := f.get("protected")
	f.refused(f.save(protected, edited(protected, func(a *backend.Account) { a.Lang = "fi" })), "Insufficient Access")
	equal(f, "intents", f.intents(), 0)
}

func TestAnEntryThatCannotBeUndoneHoldsUpNoOther(t *testing.T) {
	t.Parallel()
	f := newFixture(t, servers.SlapdPolicy{Rules: []string{"pwdMinAge: 86400"}}.Start(t))
	f.ok(f.save(nil, newUser("ida", "ida@example.org")))
	f.add("uid=zoe", "objectClass: device", "objectClass: uidObject", "cn: in the way")
	// The password is written, the last user is refused, and the policy refuses to undo the first.
	f.fails(f.store.Update(t.Context(), func(ctx context.Context, tx backend.Tx) error {
		ida, err := tx.Accounts().ByName(ctx, "ida")
		if err != nil {
			return err
		}
		return errors.Join(tx.Accounts().Save(ctx, ida, edited(ida, func(a *backend.Account) { a.PasswordHash, a.Resources = sha1Hash, nil })),
			tx.Accounts().Save(ctx, nil, newUser("zoe")))
	}), backend.ErrDuplicate)
	equal(f, "intents after a first password", f.intents(), 0)

	f.set("uid=ida,"+f.people, "userPassword", "an old password")
	f.set(servers.SlapdPolicyDN, "pwdMinAge", "0")
	failing, _ := f.fused(3)
	ida := f.get("ida")
	f.fails(failing.Update(t.Context(), func(ctx context.Context, tx backend.Tx) error {
		return tx.Accounts().Save(ctx, ida, edited(ida, func(a *backend.Account) { a.PasswordHash, a.Resources = sha1Hash, nil }))
	}), backend.ErrUnavailable)
	f.set(servers.SlapdPolicyDN, "pwdMinAge", "86400")

	f.ok(f.store.Recover(t.Context()))
	stuck, err := backend.StuckEntries(t.Context(), f.store.Read())
	f.ok(err)
	equal(f, "stuck", stuck, []string{"uid=ida," + f.people + ": Password is too young to change"})
	f.ok(f.save(nil, newUser("bo")))
	f.fails(f.save(nil, newUser("eve", "ida@example.org")), backend.ErrDuplicate)
	f.refused(f.save(f.get("ida"), nil), "too young")

	f.set(servers.SlapdPolicyDN, "pwdMinAge", "0")
	f.ok(f.store.Recover(t.Context()))
	stuck, err = backend.StuckEntries(t.Context(), f.store.Read())
	f.ok(err)
	equal(f, "stuck", len(stuck), 0)
	equal(f, "the account", f.get("ida"), ida)
	f.binds("uid=ida,"+f.people, "an old password", true)
}

func TestLimitsOnPages(t *testing.T) {
	t.Parallel()
	for _, limit := range []string{"size.pr=100", "size.pr=2", "size.prtotal=disabled"} {
		f := newFixture(t, servers.StartSlapd(t, "limits users "+limit))
		for i := range 5 {
			f.addPerson(fmt.Sprint("user", i))
		}
		found, err := f.accounts().Search(t.Context(), backend.AccountQuery{})
		f.ok(err)
		equal(f, limit, len(found), 5)
	}
}

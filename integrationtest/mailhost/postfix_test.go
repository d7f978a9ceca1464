//go:build !short

package mailhost_test

import (
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestPostfixAndDovecotFromTheExampleFiles(t *testing.T) {
	t.Parallel()
	s := startSite(t)
	const mira, tomas, noor = "mira@acme.example", "tomas@acme.example", "noor@acme.example"
	miraID, tomasID, noorID := s.user("mira", "m.voss@acme.example"), s.user("tomas"), s.user("noor")
	proof := api.Proof{Username: "mira", CurPassword: h.Password}
	h.Must(t, s.User("mira"), api.UserEnableEncryption, proof)
	h.Must(t, s.acme, api.ForwardCreate, forward("sales@acme.example", tomas, "partner@elsewhere.example"))
	h.Must(t, s.acme, api.ResourceCreate, adding("mira", list("all@acme.example", api.MailingListChanges{Members: []string{mira, tomas, noor}})))
	h.Must(t, s.User("tomas"), api.ResourceUpdate, setting(tomasID, api.MailboxChanges{ForwardTo: []string{noor}, KeepCopy: new(true)}))
	h.Must(t, s.admin, api.MailDomainCreate, api.MailDomainSetRequest{Name: "any.example", Tenant: new("acme"), CatchAll: []string{mira}})
	h.Must(t, s.admin, api.MailDomainCreate, api.MailDomainSetRequest{Name: "äcme.example", Tenant: new("acme"), AliasOf: new("acme.example")})

	// Delivery. Mira has never signed in, and her first mail is encrypted all the same.
	for to, body := range map[string]string{
		"Mira+news@ACME.example": "to-the-mailbox", "m.voss@acme.example": "to-the-alias", "sales@acme.example": "to-the-forward",
		"whoever@any.example": "to-the-catch-all", "all@acme.example": "to-the-list", "mira@xn--cme-pla.example": "to-the-other-domain",
	} {
		s.deliver(to, body)
	}
	s.eventually(s.mail.PostfixLog, "to=<mira+news@acme.example>", "to=<partner@elsewhere.example>, orig_to=<sales@acme.example>")
	s.receives(mira, "to-the-mailbox", "to-the-alias", "to-the-catch-all", "to-the-list", "to-the-other-domain")
	s.receives(tomas, "to-the-forward", "to-the-list")
	s.receives(noor, "to-the-forward", "to-the-list")
	h.Equal(t, "encrypted files", strings.Count(s.onDisk("acme.example/mira"), "CRYPTED"), 5)
	h.Lacks(t, s.onDisk("acme.example/mira"), "to-the-")
	h.Contains(t, s.onDisk("acme.example/tomas"), "to-the-list")
	h.Lacks(t, s.mail.DovecotLog(), "Error", "Fatal")
	h.Equal(t, "the mailboxes", strings.Fields(s.mail.Doveadm("user", "*")), []string{mira, noor, tomas})

	// One app-specific password reads and sends. A wrong one does neither.
	app := h.Must(t, s.User("mira"), api.UserCreateAppSpecificPassword, api.UserCreateAppSpecificPasswordRequest{Proof: proof, Service: "mail"}).Password
	h.Contains(t, s.inbox("M.Voss@acme.example", app), "to-the-mailbox")
	h.Contains(t, s.inbox(mira, "wrong password"), "a NO [AUTHENTICATIONFAILED]")
	s.refuses(plain(mira, "wrong password"), mira, stranger, "535")
	h.Check(t, s.send(plain(mira, app), "m.voss@acme.example", stranger, "sent"))

	// Forged senders, unknown recipients and relaying.
	s.refuses(plain(mira, app), tomas, stranger, "553")
	s.refuses(plain(mira, app), "sales@acme.example", stranger, "553")
	h.Must(t, s.acme, api.ResourceUpdate, setting(miraID, api.MailboxChanges{SendAs: []string{"sales@acme.example"}}))
	h.Check(t, s.send(plain(mira, app), "sales@acme.example", stranger, "sent"))
	s.refuses(nil, stranger, "nobody@acme.example", "550")
	s.refuses(nil, stranger, "other@elsewhere.example", "554")

	// The quota.
	h.Must(t, s.acme, api.ResourceUpdate, setting(noorID, api.MailboxChanges{QuotaLimit: new(int64(10 << 10))}))
	h.Contains(t, s.inbox(noor, h.Password), " 10)")
	s.deliver(noor, strings.Repeat("too-large\r\n", 2000))
	s.eventually(s.mail.PostfixLog, "Quota exceeded")
	h.Lacks(t, s.inbox(noor, h.Password), "too-large")
	h.Must(t, s.acme, api.ResourceUpdate, setting(noorID, api.MailboxChanges{QuotaLimit: new(int64(1))}))
	s.refuses(nil, stranger, noor, "552")
	h.Must(t, s.acme, api.ResourceUpdate, setting(noorID, api.MailboxChanges{QuotaLimit: new(int64(0))}))
	bounced := strings.Count(s.mail.PostfixLog(), "status=bounced")

	// An inactive member's copy waits in the queue, and the others get theirs.
	s.setStatus(noorID, accountserver.ResourceInactive)
	s.refuses(nil, stranger, noor, "450")
	s.deliver("all@acme.example", "while-inactive")
	s.receives(mira, "while-inactive")
	s.eventually(s.mail.PostfixLog, "status=deferred")
	s.setStatus(noorID, accountserver.ResourceActive)

	// While the daemon is down, new mail and queued mail both wait.
	s.Stop()
	s.refuses(nil, stranger, mira, "451")
	s.refuses(nil, stranger, "nobody@acme.example", "451")
	h.Contains(t, s.inbox(mira, h.Password), "a NO [UNAVAILABLE]")
	before := len(s.mail.PostfixLog())
	s.mail.Flush()
	s.eventually(func() string { return s.mail.PostfixLog()[before:] }, "status=deferred")
	s.Restart()
	s.eventually(func() string {
		s.mail.Flush()
		return s.inbox(noor, h.Password)
	}, "while-inactive")
	h.Equal(t, "bounces", strings.Count(s.mail.PostfixLog(), "status=bounced"), bounced)
}

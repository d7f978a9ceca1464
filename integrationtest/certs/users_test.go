//go:build !short

package certs_test

import (
	"errors"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/internal/keypair"
)

func csrFor(t *testing.T, names ...string) string {
	key, err := keypair.NewKey()
	h.Check(t, err)
	csr, err := keypair.NewCSR(key, names)
	h.Check(t, err)
	return keypair.EncodeCSR(csr)
}

func TestOrderAndRevoke(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		w := start(t, h.Options{Store: store}, "PEBBLE_WFE_NONCEREJECT=25", "PEBBLE_AUTHZREUSE=100")
		w.newUser("mira")
		w.newUser("otto")
		mira, otto := w.User("mira"), w.User("otto")
		h.Refused(t, otto, api.CertOrder, api.CertOrderRequest{Username: "mira"}, accountserver.CodeForbidden)
		for _, csr := range []string{"junk", csrFor(t), csrFor(t, "otto."+zone), csrFor(t, "mira."+zone, "xmira."+zone), csrFor(t, "*."+zone)} {
			h.Refused(t, mira, api.CertOrder, api.CertOrderRequest{Username: "mira", CSR: csr}, accountserver.CodeInvalid, "csr")
		}
		first := w.order("mira")
		own := h.Must(t, mira, api.CertOrder, api.CertOrderRequest{Username: "mira", CSR: csrFor(t, "mira."+zone, "a.b.mira."+zone)}).Certificate.ID
		cert := w.ends(first, api.CertIssued)
		w.ends(own, api.CertIssued)
		w.handshake(first, "app.mira."+zone)
		w.handshake(first, "mira."+zone)
		w.cleaned("mira." + zone)
		h.Contains(t, string(w.admin.Get("/metrics").Body), "\naccountserver_acme_nearest_expiry_timestamp_seconds ")

		key := h.Must(t, mira, api.CertGetKey, byID(first)).PrivateKeyPEM
		h.Lacks(t, w.Dump()+w.Log(), strings.Split(key, "\n")[2])
		audited := h.Must(t, w.admin, api.AuditSearch, api.AuditSearchRequest{Call: "cert/get_key", Actor: "user:mira"})
		h.Equal(t, "audited uses of the key", len(audited.Entries), 1)
		h.Refused(t, mira.With(api.Options{DryRun: true}), api.CertGetKey, byID(first), accountserver.CodeInvalid, "dry_run")
		h.Refused(t, mira, api.CertGetKey, byID(own), accountserver.CodeConflict)
		h.Refused(t, otto, api.CertGetKey, byID(first), accountserver.CodeForbidden)
		h.Refused(t, otto, api.CertGet, byID(first), accountserver.CodeForbidden)
		h.Refused(t, otto, api.CertRenew, byID(first), accountserver.CodeForbidden)
		h.Refused(t, otto, api.CertRevoke, api.CertRevokeRequest{CertificateID: first}, accountserver.CodeForbidden)
		h.Refused(t, otto, api.CertList, api.CertListRequest{Username: "mira"}, accountserver.CodeForbidden)
		h.Equal(t, "another's list", len(h.Must(t, otto, api.CertList, api.CertListRequest{}).Certificates), 0)
		h.Equal(t, "the owner's list", len(h.Must(t, mira, api.CertList, api.CertListRequest{}).Certificates), 2)

		renewal := w.ends(h.Must(t, mira, api.CertRenew, byID(first)).Certificate.ID, api.CertIssued)
		h.Equal(t, "renews", renewal.RenewsID, first)
		w.atCA(cert, "Valid")
		h.Refused(t, mira, api.CertOrder, api.CertOrderRequest{Username: "mira"}, accountserver.CodeThrottled)

		h.Must(t, mira, api.CertRevoke, api.CertRevokeRequest{CertificateID: first, Reason: "superseded"})
		w.until(first, func(c api.Cert) bool { return c.Status == api.CertRevoked && !c.RevocationPending })
		w.atCA(cert, "Revoked")
		h.Refused(t, mira, api.CertGetKey, byID(first), accountserver.CodeConflict)

		h.Must(t, w.admin, api.UserDisable, api.UserRequest{Username: "otto"})
		h.Refused(t, w.admin, api.CertOrder, api.CertOrderRequest{Username: "otto"}, accountserver.CodeConflict)
	})
}

func TestRenewalByTheClock(t *testing.T) {
	t.Parallel()
	w := start(t, h.Options{})
	w.newUser("mira")
	first := w.ends(w.order("mira"), api.CertIssued)
	h.Equal(t, "the lead", first.NotAfter.Sub(first.RenewAt).Round(time.Hour), 30*day)

	w.intercept(func(rw http.ResponseWriter, _ *http.Request, _ http.Handler) {
		http.Error(rw, `{"type": "urn:ietf:params:acme:error:rejectedIdentifier", "detail": "not today"}`, http.StatusBadRequest)
	})
	w.Advance(first.RenewAt.Sub(w.Now()) + time.Hour)
	failed := w.until(first.ID, func(c api.Cert) bool { return c.LastError != "" })
	h.Contains(t, failed.LastError, "not today")
	w.Advance(16 * day)
	w.until(first.ID, func(c api.Cert) bool { return c.RenewAt.After(failed.RenewAt) })

	w.between.Store(nil)
	w.Restart()
	w.Advance(2 * day)
	old := w.until(first.ID, func(c api.Cert) bool { return !c.Current })
	w.handshake(old.RenewalID, "app.mira."+zone)
	w.atCA(first, "Valid")
	h.Equal(t, "reports of failure", w.events("cert.renewal_failed"), 1)
	h.Equal(t, "warnings", w.events("cert.expiring"), 1)
	h.Equal(t, "issuances, of which the first has been pruned by now", w.events("cert.issued"), 1)
}

func TestExpiryLeavesNothingBehind(t *testing.T) {
	// Long, because the base64 of a sealed key may hold a short name by chance.
	const name = "miraleaving"
	h.EachStore(t, func(t *testing.T, store h.Store) {
		w := start(t, h.Options{Store: store, Config: "expiry: {lifetime: 2400h, grace: 24h, max_delete_percent: 100}"})
		w.newUser(name)
		w.addRecord(name)
		cert := w.ends(w.order(name), api.CertIssued)
		w.serves("app."+name+"."+zone, dns.TypeA, 1)
		h.Eventually(t, func() error {
			if _, err := h.Try(w.admin, api.UserGet, api.UserRequest{Username: name}); errors.Is(err, accountserver.CodeNotFound) {
				return nil
			}
			w.Advance(10 * day)
			time.Sleep(100 * time.Millisecond)
			return errors.New("the user is still there")
		})
		w.atCA(cert, "Revoked")
		w.serves("app."+name+"."+zone, dns.TypeA, 0)
		w.cleaned(name + "." + zone)
		h.Eventually(t, func() error {
			for line := range strings.Lines(w.Dump()) {
				if strings.Contains(line, name) && !strings.HasPrefix(line, "audit") && !strings.HasPrefix(line, "events") {
					return errors.New("left behind: " + line)
				}
			}
			return nil
		})
	})
}

func TestNotConfigured(t *testing.T) {
	t.Parallel()
	admin := h.Start(t, h.Options{}).Admin()
	h.CreateUser(t, admin, api.NewUser{Name: "mira"})
	h.Contains(t, h.Refused(t, admin, api.CertOrder, api.CertOrderRequest{Username: "mira"}, accountserver.CodeConflict).Message, "acme")
}

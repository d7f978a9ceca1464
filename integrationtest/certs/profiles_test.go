//go:build !short

package certs_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strconv"
	"sync"
	"testing"

	"github.com/joeig/go-powerdns/v3"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// acmeDNS stands in for an acme-dns server, and like it keeps the last two values.
func (w *world) acmeDNS(name string) string {
	var mutex sync.Mutex
	var values []string
	server := httptest.NewServer(http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		mutex.Lock()
		defer mutex.Unlock()
		var update struct{ Subdomain, TXT string }
		if json.NewDecoder(r.Body).Decode(&update) != nil || r.URL.Path != "/update" || update.Subdomain != "sub" ||
			r.Header.Get("X-Api-User") != "user" || r.Header.Get("X-Api-Key") != "dns-password" {
			rw.WriteHeader(http.StatusUnauthorized)
			return
		}
		if value := strconv.Quote(update.TXT); len(values) == 0 || values[len(values)-1] != value {
			values = append(values[max(0, len(values)-1):], value)
		}
		if w.dns.API.Records.Change(r.Context(), zone, name, powerdns.RRTypeTXT, 1, values) != nil {
			rw.WriteHeader(http.StatusInternalServerError)
		}
	}))
	w.t.Cleanup(server.Close)
	return server.URL
}

func (w *world) publish(name string, recordType powerdns.RRType, values ...string) {
	h.Eventually(w.t, func() error { return w.dns.API.Records.Change(w.t.Context(), zone, name, recordType, 1, values) })
}

func TestProfiles(t *testing.T) {
	t.Parallel()
	const hmacKey = "zWNDZM6eQGHWpSRTPal5eIUYFTu7EajVIoguysqZ9wG44nMEtx3MUAsUDkMTQ12W"
	w := start(t, h.Options{}, fmt.Sprintf(`PEBBLE_EXTRA="externalAccountBindingRequired": true, "externalAccountMACKeys": {"kid": %q},`, hmacKey))
	binding := &api.ACMEBinding{KeyID: "kid", HMACKey: hmacKey}
	order := func(name string, solver api.ACMESolver, settings api.ACMEProfileSettings) string {
		settings.CAPEM = w.pebbleRoots()
		h.Must(t, w.admin, api.ACMEProfileCreate, api.ACMEProfileCreateRequest{
			Name: name, DirectoryURL: w.pebble.DirectoryURL, Solver: solver, ACMEProfileSettings: settings,
		})
		return h.Must(t, w.admin, api.ACMEOrder, api.ACMEOrderRequest{Profile: name, Names: []string{name + "." + zone, "*." + name + "." + zone}}).Certificate.ID
	}
	w.publish("_acme-challenge.far."+zone, powerdns.RRTypeCNAME, "sub.auth."+zone+".")
	login := &api.ACMEDNSLogin{URL: w.acmeDNS("sub.auth." + zone), Username: "user", Password: "dns-password", Subdomain: "sub"}
	far := order("far", api.SolverACMEDNS, api.ACMEProfileSettings{EAB: binding, ACMEDNS: login})
	shop := order("shop", api.SolverPowerDNS, api.ACMEProfileSettings{EAB: binding})
	hand := order("hand", api.SolverManual, api.ACMEProfileSettings{EAB: binding})
	unbound := order("unbound", api.SolverPowerDNS, api.ACMEProfileSettings{})

	// The CA is not asked before the records are served, or this order would fail.
	records := w.until(hand, func(c api.Cert) bool { return c.AwaitingRecords }).Challenges
	h.Must(t, w.admin, api.CertContinue, byID(hand))
	h.Contains(t, w.ends(unbound, api.CertFailed).LastError, "externalAccountRequired")
	cert := w.ends(shop, api.CertIssued)
	w.publish(records[0].Name, powerdns.RRTypeTXT, strconv.Quote(records[0].Value), strconv.Quote(records[1].Value))
	w.ends(hand, api.CertIssued)
	w.ends(far, api.CertIssued)
	w.handshake(far, "www.far."+zone)
	h.Lacks(t, w.Dump()+w.Log(), hmacKey, "dns-password")

	w.newUser("mira")
	h.Refused(t, w.User("mira"), api.CertGetKey, byID(shop), accountserver.CodeForbidden)
	h.Refused(t, w.User("mira"), api.ACMEProfileList, api.Page{}, accountserver.CodeForbidden)
	h.Refused(t, w.admin, api.ACMEOrder, api.ACMEOrderRequest{Profile: "shop", Names: []string{"a_b." + zone, "a.invalid"}}, accountserver.CodeInvalid, "names", "names[0]")
	h.Refused(t, w.admin, api.ACMEProfileCreate, api.ACMEProfileCreateRequest{Name: "x", DirectoryURL: w.dns.APIURL, Solver: api.SolverACMEDNS},
		accountserver.CodeInvalid, "directory_url", "acme_dns")
	h.Must(t, w.admin, api.ACMEProfileUpdate, api.ACMEProfileUpdateRequest{Profile: "shop", ACMEProfileSettings: api.ACMEProfileSettings{Disabled: new(true)}})
	h.Refused(t, w.admin, api.CertRenew, byID(shop), accountserver.CodeConflict)

	h.Refused(t, w.admin, api.ACMEProfileDelete, api.ACMEProfileRequest{Profile: "shop"}, accountserver.CodeConflict)
	h.Must(t, w.admin, api.CertRevoke, api.CertRevokeRequest{CertificateID: shop})
	h.Eventually(t, func() error {
		_, err := h.Try(w.admin, api.ACMEProfileDelete, api.ACMEProfileRequest{Profile: "shop"})
		return err
	})
	w.atCA(cert, "Revoked")
	h.Equal(t, "profiles", len(h.Must(t, w.admin, api.ACMEProfileList, api.Page{}).Profiles), 3)
}

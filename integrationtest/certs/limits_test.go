//go:build !short

package certs_test

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// setBudget restarts the server with acme.zone_orders_per_week.
func (w *world) setBudget(orders int) {
	text, err := os.ReadFile(w.ConfigFile)
	h.Check(w.t, err)
	h.Check(w.t, os.WriteFile(w.ConfigFile, bytes.Replace(text, []byte("acme: {"), fmt.Appendf(nil, "acme: {zone_orders_per_week: %d, ", orders), 1), 0o600))
	w.Restart()
	w.admin = w.Admin()
}

func TestARateLimitIsNoFailure(t *testing.T) {
	t.Parallel()
	w := start(t, h.Options{})
	w.newUser("mira")
	w.intercept(func(rw http.ResponseWriter, r *http.Request, ca http.Handler) {
		if r.URL.Path != "/order-plz" {
			ca.ServeHTTP(rw, r)
			return
		}
		http.Error(rw, `{"type": "urn:ietf:params:acme:error:rateLimited", "detail": "too many certificates"}`, http.StatusTooManyRequests)
	})
	id := w.order("mira")
	for range 3 {
		cert := w.until(id, func(c api.Cert) bool {
			job := h.Must(t, w.admin, api.JobList, api.JobListRequest{Kind: "cert.order"}).Jobs[0]
			h.Equal(t, "failed attempts", job.Attempts, 0)
			return c.WaitUntil.After(w.Now()) && job.RunAt.After(w.Now())
		})
		h.Contains(t, cert.LastError, "too many certificates")
		w.Advance(2 * time.Hour)
	}
	w.between.Store(nil)
	h.Eventually(t, func() error {
		cert := h.Must(t, w.admin, api.CertGet, byID(id)).Certificate
		if cert.WaitUntil.After(w.Now()) {
			w.Advance(2 * time.Hour)
		}
		if cert.Status != api.CertIssued {
			return fmt.Errorf("the certificate is %+v", cert)
		}
		return nil
	})
}

func TestTheZonesBudget(t *testing.T) {
	t.Parallel()
	w := start(t, h.Options{})
	w.setBudget(2)
	for _, name := range []string{"mira", "otto", "noor", "zoe"} {
		w.newUser(name)
	}
	first := w.ends(w.order("mira"), api.CertIssued)
	further := api.CertOrderRequest{Username: "mira", CSR: csrFor(t, "a.mira."+zone)}
	h.Refused(t, w.admin, api.CertOrder, further, accountserver.CodeThrottled)
	w.ends(w.order("otto"), api.CertIssued)
	h.Refused(t, w.admin, api.UserUpdate, api.UserUpdateRequest{Username: "otto", DNSLabel: new("other")}, accountserver.CodeConflict)
	h.Must(t, w.admin, api.UserDelete, api.UserRequest{Username: "otto"})

	cancelled := h.Must(t, w.admin, api.CertOrder, api.CertOrderRequest{Username: "zoe"}).Certificate
	h.Must(t, w.admin, api.CertRevoke, api.CertRevokeRequest{CertificateID: cancelled.ID})
	h.Equal(t, "jobs that wait", len(h.Must(t, w.admin, api.JobList, api.JobListRequest{Kind: "cert.order"}).Jobs), 0)
	waiting := h.Must(t, w.admin, api.CertOrder, api.CertOrderRequest{Username: "noor"}).Certificate
	h.Equal(t, "the turn", waiting.WaitUntil, first.CreatedAt.Add(7*day))
	w.ends(h.Must(t, w.admin, api.CertRenew, byID(first.ID)).Certificate.ID, api.CertIssued)
	h.Equal(t, "before its turn", h.Must(t, w.admin, api.CertGet, byID(waiting.ID)).Certificate.Status, api.CertPending)
	w.Advance(7 * day)
	h.Equal(t, "the wait, once issued", w.ends(waiting.ID, api.CertIssued).WaitUntil.IsZero(), true)
}

// Pebble 2.4 has no renewal information, so the proxy before it adds that.
func TestAnEarlyRenewalPassesOurOwnLimit(t *testing.T) {
	t.Parallel()
	w := start(t, h.Options{})
	w.newUser("mira")
	w.ends(w.order("mira"), api.CertIssued)
	w.ends(w.order("mira"), api.CertIssued)
	current := w.ends(w.order("mira"), api.CertIssued)
	h.Refused(t, w.admin, api.CertOrder, api.CertOrderRequest{Username: "mira"}, accountserver.CodeThrottled)

	var asked, replaced atomic.Value
	w.intercept(func(rw http.ResponseWriter, r *http.Request, ca http.Handler) {
		reply := httptest.NewRecorder()
		switch {
		case r.URL.Path == "/dir":
			ca.ServeHTTP(reply, r)
			_, _ = io.WriteString(rw, strings.Replace(reply.Body.String(), "{", `{"renewalInfo": "https://`+r.Host+`/ari",`, 1))
		case strings.HasPrefix(r.URL.Path, "/ari/"):
			asked.Store(path.Base(r.URL.Path))
			_, _ = io.WriteString(rw, `{"suggestedWindow": {"start": "2020-01-01T00:00:00Z", "end": "2020-01-02T00:00:00Z"}}`)
		case r.URL.Path == "/order-plz":
			body, _ := io.ReadAll(r.Body)
			var signed struct{ Payload string }
			_ = json.Unmarshal(body, &signed)
			payload, _ := base64.RawURLEncoding.DecodeString(signed.Payload)
			replaced.Store(string(payload))
			r.Body = io.NopCloser(bytes.NewReader(body))
			fallthrough
		default:
			ca.ServeHTTP(rw, r)
		}
	})
	w.Advance(7 * time.Hour)
	w.until(current.ID, func(c api.Cert) bool { return !c.RenewAt.After(w.Now()) })
	w.Advance(2 * time.Minute)
	old := w.until(current.ID, func(c api.Cert) bool { return !c.Current })
	w.handshake(old.RenewalID, "mira."+zone)
	h.Contains(t, fmt.Sprint(replaced.Load()), fmt.Sprintf(`"replaces":%q`, asked.Load()))
}

func TestANameThatItsWildcardCovers(t *testing.T) {
	t.Parallel()
	w := start(t, h.Options{})
	h.Must(t, w.admin, api.ACMEProfileCreate, api.ACMEProfileCreateRequest{
		Name: "shop", DirectoryURL: w.pebble.DirectoryURL, Solver: api.SolverManual, ACMEProfileSettings: api.ACMEProfileSettings{CAPEM: w.pebbleRoots()},
	})
	id := h.Must(t, w.admin, api.ACMEOrder, api.ACMEOrderRequest{Profile: "shop", Names: []string{"www.shop." + zone, "*.shop." + zone}}).Certificate.ID
	challenges := w.until(id, func(c api.Cert) bool { return c.AwaitingRecords }).Challenges
	h.Equal(t, "challenges", len(challenges), 1)
	h.Equal(t, "its name", challenges[0].Name, "_acme-challenge.shop."+zone)
}

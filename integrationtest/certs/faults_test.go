//go:build !short

package certs_test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/miekg/dns"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// Each time, the CA has acted and the server dies before it hears so.
func TestKilledAtEveryStep(t *testing.T) {
	t.Parallel()
	w := start(t, h.Options{Binary: true})
	w.newUser("mira")
	w.addRecord("mira")
	steps := []string{"/sign-me-up", "/order-plz", "/chalZ/", "/finalize-order/", "/certZ/"}
	var next atomic.Int32
	reached := make(chan struct{}, len(steps))
	w.intercept(func(rw http.ResponseWriter, r *http.Request, ca http.Handler) {
		step := next.Load()
		if int(step) == len(steps) || !strings.HasPrefix(r.URL.Path, steps[step]) {
			ca.ServeHTTP(rw, r)
			return
		}
		ca.ServeHTTP(httptest.NewRecorder(), r)
		next.Add(1)
		reached <- struct{}{}
		<-r.Context().Done()
	})
	id := w.order("mira")
	for _, step := range steps {
		select {
		case <-reached:
		case <-time.After(2 * time.Minute):
			t.Fatalf("the order never came to %s", step)
		}
		w.Process.Kill()
		w.Process.Restart(t)
	}
	w.ends(id, api.CertIssued)
	w.handshake(id, "app.mira."+zone)
	w.serves("app.mira."+zone, dns.TypeA, 1)
	w.cleaned("mira." + zone)
	h.Equal(t, "accounts at the CA", strings.Count(w.pebble.Output(), "accounts in memory"), 1)
}

func TestOutageAndRetryAfter(t *testing.T) {
	t.Parallel()
	w := start(t, h.Options{})
	w.newUser("mira")
	w.dns.Kill()
	w.addRecord("mira")
	id := w.order("mira")
	w.until(id, func(c api.Cert) bool { return c.LastError != "" })

	w.intercept(func(rw http.ResponseWriter, _ *http.Request, _ http.Handler) {
		rw.Header().Set("Retry-After", "7200")
		http.Error(rw, `{"type": "urn:ietf:params:acme:error:rateLimited", "detail": "slow down"}`, http.StatusTooManyRequests)
	})
	w.dns.Restart(t)
	w.Advance(10 * time.Minute)
	w.until(id, func(c api.Cert) bool {
		waiting := h.Must(t, w.admin, api.JobList, api.JobListRequest{Kind: "cert.order"}).Jobs
		return strings.Contains(c.LastError, "slow down") && waiting[0].RunAt.After(w.Now().Add(time.Hour))
	})
	w.between.Store(nil)
	w.Advance(2 * time.Hour)
	w.ends(id, api.CertIssued)
	w.handshake(id, "app.mira."+zone)
	w.serves("app.mira."+zone, dns.TypeA, 1)
}

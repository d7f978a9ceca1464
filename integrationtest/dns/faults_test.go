//go:build !short

package dns_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestOutageAndKill(t *testing.T) {
	t.Parallel()
	pdns := startPowerDNS(t)
	s := startWith(t, pdns, h.Options{Binary: true, Config: configFor(pdns.APIURL, pdns.APIKey, "")})
	s.users("mira")
	s.byHand("vpn.mira", "A", "198.51.100.1", false)
	pdns.Stop()
	taken, free := s.create("mira", "vpn.mira", address), s.create("mira", "mira", address)
	s.update(free, record("A", "192.0.2.2"))
	h.Equal(t, "what the owner sees", s.awaitSync(free, accountserver.DNSFailed, "").Sync.LastError, "PowerDNS did not answer")
	h.Contains(t, string(s.admin.Get("/metrics").Body), `accountserver_jobs{kind="dns",status="pending"}`, `accountserver_oldest_job_age_seconds{kind="dns"`)

	s.Process.Kill()
	pdns.Restart(t)
	s.Process.Restart(t)
	s.admin = s.Admin()
	s.awaitSync(free, accountserver.DNSSynced, "")
	s.serves("mira", "A", "192.0.2.2")
	s.awaitSync(taken, accountserver.DNSFailed, "did not make")
	h.Must(t, s.admin, api.ResourceDelete, api.ResourceRequest{ResourceID: taken})
	s.serves("vpn.mira", "A", "198.51.100.1")
}

func TestWrongKeyAndMissingZone(t *testing.T) {
	t.Parallel()
	pdns := servers.StartPowerDNS(t)
	s := startWith(t, pdns, h.Options{Config: configFor(pdns.APIURL, "not-the-key", "")})
	s.users("mira")
	id := s.create("mira", "mira", address)
	named := func(cause string) {
		s.awaitSync(id, accountserver.DNSFailed, cause)
		h.Eventually(t, func() error {
			if job := s.jobs()[0]; !strings.Contains(job.LastError, cause) || !strings.Contains(s.Log(), cause) {
				return fmt.Errorf("%q is not in both the log and %+v", cause, job)
			}
			return nil
		})
	}
	named("refused the API key")
	h.Lacks(t, s.Log(), "not-the-key")
	s.Configure(configFor(pdns.APIURL, pdns.APIKey, ""))
	s.Restart()
	s.admin = s.Admin()
	s.Advance(5 * time.Second)
	named("no zone example.com")
	pdns.CreateZone(t, zone)
	s.Advance(5 * time.Second)
	s.awaitSync(id, accountserver.DNSSynced, "")
}

// startWatched lets a test see and change the body of each write to PowerDNS.
func startWatched(t *testing.T, more string, onWrite func(body []byte) []byte) (s *site, requests *atomic.Int64) {
	pdns, requests := startPowerDNS(t), new(atomic.Int64)
	target, err := url.Parse(pdns.APIURL)
	h.Check(t, err)
	forward := httputil.NewSingleHostReverseProxy(target)
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if requests.Add(1); r.Method == http.MethodPatch {
			body, _ := io.ReadAll(r.Body)
			r.Body = io.NopCloser(bytes.NewReader(onWrite(body)))
		}
		forward.ServeHTTP(w, r)
	}))
	t.Cleanup(proxy.Close)
	return startWith(t, pdns, h.Options{Config: configFor(proxy.URL, pdns.APIKey, more)}), requests
}

func TestEditDuringSyncAndOneBadName(t *testing.T) {
	t.Parallel()
	arrived, edited := make(chan struct{}), make(chan struct{})
	var begun atomic.Bool
	s, _ := startWatched(t, "", func(body []byte) []byte {
		if !begun.Swap(true) {
			close(arrived)
			select {
			case <-edited:
			case <-t.Context().Done():
			}
		}
		return bytes.ReplaceAll(body, []byte("192.0.2.66"), []byte("192.0.2.xx"))
	})
	s.users("mira")
	id := s.create("mira", "mira", address)
	<-arrived
	s.update(id, record("A", "192.0.2.2"))
	bad := s.create("mira", "bad.mira", record("A", "192.0.2.66"))
	s.create("mira", "good.mira", address)
	s.awaitSync(id, accountserver.DNSPending, "")
	close(edited)
	s.serves("mira", "A", "192.0.2.2")
	s.serves("good.mira", "A", "192.0.2.1")
	s.awaitSync(bad, accountserver.DNSFailed, "PowerDNS refused the records")
	s.update(bad, address)
	s.awaitSync(bad, accountserver.DNSSynced, "")
}

func TestTenThousandRecordsInFewRequests(t *testing.T) {
	t.Parallel()
	s, requests := startWatched(t, "max_names_per_user: 1000", func(body []byte) []byte { return body })
	records := []accountserver.DNSRecord{address, record("AAAA", "2001:db8::1"), record("MX", "1 mx.example.org"), record("TXT", "text")}
	for u := range 5 {
		user := api.NewUser{Name: fmt.Sprintf("user%d", u)}
		for n := range 500 {
			user.Resources = append(user.Resources, subdomain(fmt.Sprintf("n%d.%s", n, user.Name), records...))
		}
		h.Must(t, s.admin, api.UserCreate, api.UserCreateRequest{User: user})
	}
	s.awaitIdle()
	h.Check(t, s.pdns.API.Zones.Delete(t.Context(), zone))
	s.pdns.CreateZone(t, zone)

	requests.Store(0)
	report := h.Must(t, s.admin, api.DNSReconcile, api.Empty{})
	h.Equal(t, "names that drifted, and those shown", []int{report.Drifted, len(report.Names)}, []int{2500, 1000})
	h.Equal(t, "sets", len(s.stored()), 10000)
	if n := requests.Load(); n > 5 {
		t.Errorf("it took %d requests", n)
	}
}

func TestUnreadableAccountsRemoveNothing(t *testing.T) {
	t.Parallel()
	s := start(t, h.SQLite, "")
	s.users("mira")
	s.create("mira", "mira", address)
	s.awaitIdle()
	_, err := s.OpenSQL().ExecContext(t.Context(), "ALTER TABLE resources RENAME TO away")
	h.Check(t, err)
	s.Advance(11 * time.Minute)
	h.Eventually(t, func() error {
		if !strings.Contains(s.Log(), `task="reconcile DNS"`) {
			return errors.New("the reconciler has not failed")
		}
		return nil
	})
	s.serves("mira", "A", "192.0.2.1")
}

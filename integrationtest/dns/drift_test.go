//go:build !short

package dns_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/miekg/dns"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestRecordsOfOthers(t *testing.T) {
	t.Parallel()
	s := start(t, h.SQLite, "")
	s.users("mira", "intranet")
	s.byHand("vpn.mira", "A", "198.51.100.1", false)
	s.byHand("off.mira", "TXT", `"kept"`, true)
	s.byHand("intranet", "NS", "ns.example.org.", false)
	for name, owner := range map[string]string{"vpn.mira": "mira", "a.vpn.mira": "mira", "off.mira": "mira", "intranet": "intranet", "a.intranet": "intranet"} {
		h.Refused(t, s.admin, api.ResourceCreate, creation(owner, subdomain(name, address)), accountserver.CodeConflict)
	}
	for name, want := range map[string]bool{"vpn.mira": false, "www": false, "_x": false, "mira": true} {
		request := api.ResourceCheckAvailabilityRequest{Type: accountserver.ResourceDNS, Name: name + "." + zone}
		h.Equal(t, name+" is available", h.Must(t, s.admin, api.ResourceCheckAvailability, request).Available, want)
	}

	// Someone else's type at our name is neither replaced nor removed, and ours still follow.
	id := s.create("mira", "mira", address)
	s.serves("mira", "A", "192.0.2.1")
	s.byHand("mira", "TXT", `"operator"`, false)
	s.update(id, record("A", "192.0.2.2"), record("TXT", "user"))
	s.awaitSync(id, accountserver.DNSFailed, "did not make")
	s.serves("mira", "A", "192.0.2.2")
	s.create("mira", "blog.mira", address)
	s.serves("blog.mira", "A", "192.0.2.1")
	h.Must(t, s.admin, api.UserDelete, api.UserRequest{Username: "mira"})
	s.serves("mira", "TXT", "operator")
	h.Equal(t, "sets left", s.stored(), []string{"intranet NS", "mira TXT", "off.mira TXT", "vpn.mira A"})
}

func TestReconcile(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		s := start(t, store, "")
		s.users("mira")
		ids := map[string]string{}
		for _, name := range []string{"changed", "disabled", "deleted", "missing", "right"} {
			ids[name] = s.create("mira", name+".mira", address)
		}
		s.awaitIdle()

		// A cancelled job loses the deletion.
		s.pdns.Stop()
		h.Must(t, s.admin, api.ResourceDelete, api.ResourceRequest{ResourceID: ids["deleted"]})
		h.Refused(t, s.admin, api.DNSReconcile, api.Empty{}, accountserver.CodeUnavailable)
		for _, job := range s.jobs() {
			h.Must(t, s.admin, api.JobCancel, api.JobRequest{JobID: job.ID})
		}
		s.pdns.Restart(t)
		s.byHand("changed.mira", "A", "203.0.113.1", false)
		s.byHand("disabled.mira", "A", "192.0.2.1", true)
		s.byHand("missing.mira", "A", "", false)
		s.byHand("other.mira", "A", "198.51.100.1", false)
		s.byHand("_acme-challenge.mira", "TXT", `"token"`, false)

		want := api.DNSReconcileReply{Examined: 5, Drifted: 4, Names: []api.DNSDrift{
			{Name: "changed.mira.example.com", Write: []string{"A"}}, {Name: "deleted.mira.example.com", Remove: []string{"A"}},
			{Name: "disabled.mira.example.com", Write: []string{"A"}}, {Name: "missing.mira.example.com", Write: []string{"A"}},
		}}
		h.Equal(t, "dry run", h.Must(t, s.admin.With(api.Options{DryRun: true}), api.DNSReconcile, api.Empty{}), want)
		s.serves("changed.mira", "A", "203.0.113.1")
		h.Equal(t, "run", h.Must(t, s.admin, api.DNSReconcile, api.Empty{}), want)
		for _, name := range []string{"changed", "disabled", "missing"} {
			s.serves(name+".mira", "A", "192.0.2.1")
		}
		s.serves("deleted.mira", "A")
		s.serves("other.mira", "A", "198.51.100.1")
		s.serves("_acme-challenge.mira", "TXT", "token")

		s.byHand("right.mira", "A", "", false)
		s.Advance(11 * time.Minute)
		h.Eventually(t, func() error {
			if answers, err := s.pdns.Query("right.mira."+zone, dns.TypeA); len(answers) == 0 {
				return fmt.Errorf("the timer has not repaired it (%w)", err)
			}
			return nil
		})
	})
}

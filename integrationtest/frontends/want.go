package frontends

import (
	"errors"
	"testing"
	"time"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// MaxAge is the most that docs/reference/replication.md allows a follower that reads
// the leader's own store. Its shorter bounds would time the machine, which may be busy.
const MaxAge = 7 * time.Second

// Want asks every probe until it has a final answer, which must be the one that the ending calls for.
func (p *Person) Want(t testing.TB, e Ending) {
	t.Helper()
	p.WantBy(t, e, time.Time{})
}

// WantBy is Want on a follower, whose answers may be outdated until the bound.
func (p *Person) WantBy(t testing.TB, e Ending, bound time.Time) {
	t.Helper()
	p.judge(t, e, Probes, bound, func(probe Probe) error {
		return patiently(t, func() error { return p.askUnthrottled(probe, e) })
	})
}

// WantInOutage is WantBy for some probes, at a time when "try again" may be all that they get.
func (p *Person) WantInOutage(t testing.TB, e Ending, probes []Probe, bound time.Time) {
	t.Helper()
	p.judge(t, e, probes, bound, func(probe Probe) error { return probe.Ask(p) })
}

func (p *Person) askUnthrottled(probe Probe, e Ending) error {
	answer := probe.Ask(p)
	if probe.SendsPassword() && errors.Is(answer, ErrTryAgain) {
		// Earlier refusals delay even the right password, which would hide a yes.
		if _, err := h.Try(p.site.admin, api.UserUnlock, api.UserRequest{Username: p.Name}); errors.Is(ofCall(err), ErrNo) && e.Takes&existence != 0 {
			return ErrNo
		}
	}
	return answer
}

// judge repeats a question that was put before the bound and got a wrong answer.
func (p *Person) judge(t testing.TB, e Ending, probes []Probe, bound time.Time, ask func(Probe) error) {
	t.Helper()
	for _, probe := range probes {
		var fault error
		h.Eventually(t, func() error {
			early := time.Now().Before(bound)
			if fault = e.Judge(probe, ask(probe)); early {
				return fault
			}
			return nil
		})
		if fault != nil {
			t.Errorf("%s: %v", p.Name, fault)
		}
	}
	if t.Failed() {
		t.FailNow()
	}
}

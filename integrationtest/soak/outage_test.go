package soak_test

import (
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strconv"
	"sync"
	"testing"
	"time"

	"accountserver"
	"accountserver/api"
	"accountserver/integrationtest/frontends"
	"accountserver/integrationtest/harness"
)

// impatient makes the timeouts cheap to wait for. A busy machine may reach them
// too, so what has to succeed is tried again.
const impatient = "http_server: {request_timeout: 3s, max_inflight_requests: 8}\n"

// answerWithin is ten times that request_timeout, and far less than a client waits.
const answerWithin = 30 * time.Second

// patient is a real daemon with one user, to which faults are done.
type patient struct {
	*harness.Server
	admin   *harness.Caller
	writes  int
	healthy map[string]float64
	// visitors is set if it was admitted with traffic.
	visitors *traffic
}

// growth is how far each gauge may rise: pools fill, and the heap is collected late.
var growth = map[string]float64{"go_goroutines": 24, "process_open_fds": 16, "process_resident_memory_bytes": 64 << 20}

func admit(t *testing.T, config string) *patient {
	return examine(t, harness.Start(t, harness.Options{Binary: true, Config: impatient + config}), nil)
}

// admitWithTraffic serves every front end, and has places for all their callers at once.
func admitWithTraffic(t *testing.T, config string, firstEnding int) *patient {
	site := frontends.Start(t, harness.Options{Binary: true, Config: "http_server: {request_timeout: 3s}\n" + config})
	visitors := newTraffic(t, site, firstEnding)
	// A round without a fault fills the pools, before the gauges are read.
	visitors.start()
	visitors.end()
	visitors.askEverything()
	visitors.settle()
	return examine(t, site.Server, visitors)
}

func examine(t *testing.T, s *harness.Server, visitors *traffic) *patient {
	p := &patient{Server: s, admin: s.Admin(), visitors: visitors}
	harness.Eventually(t, func() error {
		if err := steps[0].do(p.admin, "alice"); !errors.Is(err, accountserver.CodeConflict) {
			return err
		}
		return nil
	})
	p.recovers(t)
	harness.Eventually(t, func() (err error) {
		p.healthy, err = p.gauges()
		return err
	})
	return p
}

func (p *patient) write(text string) error {
	_, err := harness.Try(p.admin, api.UserUpdate, api.UserUpdateRequest{Username: "alice", DisplayName: &text})
	return err
}

// amidTraffic ends a visitor's access, and then runs a fault and its repair.
func (p *patient) amidTraffic(fault func()) {
	p.visitors.start()
	p.visitors.end()
	fault()
	p.visitors.settle()
}

// suffers wants writes to be unavailable, and the probes to say why, in bounded time.
func (p *patient) suffers(t *testing.T) {
	t.Helper()
	var asking sync.WaitGroup
	asking.Go(p.visitors.askEverything)
	defer asking.Wait()
	began, failures := time.Now(), make([]error, 4)
	var group sync.WaitGroup
	for i := range failures {
		group.Go(func() { failures[i] = p.write("during the fault") })
	}
	group.Wait()
	for _, err := range failures {
		harness.IsError(t, err, accountserver.CodeUnavailable)
	}
	harness.Equal(t, "/readyz", p.admin.Get("/readyz").Status, http.StatusServiceUnavailable)
	harness.Equal(t, "/healthz", p.admin.Get("/healthz").Status, http.StatusOK)
	if took := time.Since(began); took > answerWithin {
		t.Fatalf("the answers during the fault took %v", took)
	}
}

// recovers asks /readyz first: a load balancer sends no call until that says yes.
func (p *patient) recovers(t *testing.T) {
	t.Helper()
	harness.Eventually(t, func() error { return p.admin.Get("/readyz").Err })
	p.writes++
	text := strconv.Itoa(p.writes)
	harness.Eventually(t, func() error { return p.write(text) })
	harness.Equal(t, "what was written after the fault", p.read(t), text)
}

func (p *patient) read(t *testing.T) (text string) {
	t.Helper()
	harness.Eventually(t, func() error {
		reply, err := harness.Try(p.admin, api.UserGet, named("alice"))
		text = reply.User.DisplayName
		return err
	})
	return text
}

func (p *patient) gauges() (map[string]float64, error) {
	p.admin.Client.CloseIdleConnections()
	page := p.admin.Get("/metrics")
	values := map[string]float64{}
	for name := range growth {
		match := regexp.MustCompile(`(?m)^` + name + ` (\S+)$`).FindSubmatch(page.Body)
		if match == nil {
			return nil, errors.Join(page.Err, fmt.Errorf("/metrics lacks %s", name))
		}
		var err error
		if values[name], err = strconv.ParseFloat(string(match[1]), 64); err != nil {
			return nil, err
		}
	}
	return values, nil
}

func (p *patient) leaksNothing(t *testing.T) {
	t.Helper()
	harness.Eventually(t, func() error {
		now, err := p.gauges()
		for name, value := range now {
			if value > p.healthy[name]+growth[name] {
				return fmt.Errorf("%s rose from %.0f to %.0f", name, p.healthy[name], value)
			}
		}
		return err
	})
	harness.Lacks(t, p.Log(), "panic")
}

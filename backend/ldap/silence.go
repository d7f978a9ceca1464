package ldap

import (
	"context"
	"errors"
	"sync"
	"time"

	goldap "github.com/go-ldap/ldap/v3"

	"accountserver/backend"
)

const (
	// An operation that holds the SQL writer has the directory probed each time that it
	// has waited for probeAfter, and is given up if the probe takes probeLimit.
	probeAfter = 400 * time.Millisecond
	probeLimit = time.Second
	// recoveryWait is how long an operation waits to hear that a silence has ended.
	recoveryWait = 250 * time.Millisecond
)

var errSilent = errors.New("the directory has stopped answering")

// silence is a circuit breaker. Once the directory has failed to answer in time,
// operations fail at once, until it answers a probe. A probe is a new connection with
// one small search, and only one runs at a time.
type silence struct {
	mutex  sync.Mutex
	silent bool
	// probe is nil while none is running.
	probe *probe
}

type probe struct {
	began time.Time
	done  chan struct{}
}

type writerKey struct{}

func holdsWriter(ctx context.Context) bool { return ctx.Value(writerKey{}) != nil }

// marksWriter tells the client which of its operations hold up every other write.
type marksWriter struct{ backend.Store }

func (s marksWriter) Update(ctx context.Context, change func(context.Context, backend.Tx) error) error {
	return s.Store.Update(ctx, func(ctx context.Context, tx backend.Tx) error {
		return change(context.WithValue(ctx, writerKey{}, true), tx)
	})
}

// unlessSilent runs an operation on the directory. One that holds the writer may be
// slow, up to Server.Timeout, but only while the directory answers the probes.
func (c *Client) unlessSilent(ctx context.Context, operation func(context.Context) error) error {
	if c.isSilent() {
		p, wait := c.startProbe(), recoveryWait
		if holdsWriter(ctx) {
			wait -= time.Since(p.began)
		}
		if !p.endsWithin(ctx, wait) || c.isSilent() {
			return unavailable(errSilent)
		}
	}
	if holdsWriter(ctx) {
		watched, stop := context.WithCancelCause(ctx)
		defer stop(nil)
		defer time.AfterFunc(probeAfter, func() { c.watch(watched, stop) }).Stop()
		ctx = watched
	}
	began := time.Now()
	err := operation(ctx)
	switch {
	case answered(err):
	case errors.Is(context.Cause(ctx), errSilent):
		return unavailable(errSilent)
	case time.Since(began) >= c.server.Timeout:
		c.suspect()
	}
	return err
}

// watch probes the directory until ctx ends, and ends it if a probe gets no answer.
func (c *Client) watch(ctx context.Context, stop context.CancelCauseFunc) {
	for {
		answered := c.startProbe().endsWithin(ctx, probeLimit) && !c.isSilent()
		if ctx.Err() != nil {
			return
		}
		if !answered {
			c.suspect()
			stop(errSilent)
			return
		}
		select {
		case <-time.After(probeAfter):
		case <-ctx.Done():
			return
		}
	}
}

func (c *Client) isSilent() bool {
	c.silence.mutex.Lock()
	defer c.silence.mutex.Unlock()
	return c.silence.silent
}

// suspect takes the directory for silent until a probe says otherwise.
func (c *Client) suspect() {
	c.silence.mutex.Lock()
	c.silence.silent = true
	c.silence.mutex.Unlock()
	c.startProbe()
}

// startProbe returns the probe that is running, which may be a new one.
func (c *Client) startProbe() *probe {
	s := &c.silence
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.probe == nil {
		p := &probe{began: time.Now(), done: make(chan struct{})}
		s.probe = p
		go func() {
			silent := c.staysSilent()
			s.mutex.Lock()
			defer s.mutex.Unlock()
			s.silent, s.probe = silent, nil
			close(p.done)
		}()
	}
	return s.probe
}

// staysSilent reads the root DSE. A refusal of any kind is no silence: operations then
// fail quickly by themselves, and say why.
func (c *Client) staysSilent() bool {
	began := time.Now()
	conn, err := c.dial(context.Background(), c.server.BindDN, c.server.BindPassword)
	if err == nil {
		defer conn.close()
		_, err = conn.Search(&goldap.SearchRequest{Scope: goldap.ScopeBaseObject, Filter: anyEntry, Attributes: []string{"1.1"}})
	}
	return !answered(err) && time.Since(began) >= c.server.Timeout
}

func (p *probe) endsWithin(ctx context.Context, wait time.Duration) bool {
	select {
	case <-p.done:
		return true
	case <-time.After(wait):
	case <-ctx.Done():
	}
	return false
}

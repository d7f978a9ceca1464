package cluster

import (
	"context"
	"errors"
	"time"

	"accountserver/backend"
)

const (
	// LeaseTime is how long after a commit an elected leader is sure that it still leads.
	LeaseTime     = 3 * time.Second
	renewInterval = 500 * time.Millisecond
	// takeoverTime is how long a candidate must see the lease unrenewed. What it adds to
	// LeaseTime covers the time between renewals, and clocks that run at different rates.
	takeoverTime      = LeaseTime + renewInterval
	leasePollInterval = 200 * time.Millisecond
	// steadyTime is how long the database must have answered a candidate without a pause
	// of that length. A stall holds up the leader's renewal too, which so gets its turn.
	steadyTime = time.Second
)

// leaseStore is what an elector uses of the database.
type leaseStore interface {
	Lease(ctx context.Context) (backend.Lease, error)
	ChangeLease(ctx context.Context, change func(*backend.Lease)) error
	Renew(ctx context.Context) error
}

// roles is the node that an elector decides for.
type roles interface {
	// lead follows a claim that was sent at the given time, and won.
	lead(term int64, claimed time.Time)
	// followHolder is called again and again with the lease as it stands. lapsed says
	// that the holder before it stopped renewing, and did not hand over.
	followHolder(lease backend.Lease, lapsed bool)
	// holderIsBusy reports whether the leader of a term says that a long write keeps
	// it from renewing.
	holderIsBusy(term int64) bool
}

// elector decides whether its node leads. It compares no clock with another's: a
// leader counts LeaseTime from before a commit, and a candidate counts takeoverTime
// from after it first saw that commit. A claim is a compare-and-swap on the lease, so
// it fails if the leader has committed since, or another candidate was first.
//
// One goroutine at a time may use it.
type elector struct {
	url      string
	now      func() time.Time
	database leaseStore
	roles    roles

	// term is the one that this node leads in, or 0.
	term int64
	// highestTerm keeps the terms rising over a database that has gone back.
	highestTerm int64
	// seen is the lease at the last poll, and seenSince the first poll that found it so.
	seen      backend.Lease
	seenSince time.Time
	// polled is the last poll's end, and steadySince that of the last which was late or failed.
	polled, steadySince time.Time
	// abstainUntil leaves the lease to the others after a step down.
	abstainUntil time.Time
	// leaving says that the node is stopping, and claims nothing more.
	leaving bool
}

// step is one turn of a leader or a candidate. It returns the time until the next.
func (e *elector) step(ctx context.Context) (time.Duration, error) {
	if e.term != 0 {
		if err := e.database.Renew(ctx); !errors.Is(err, backend.ErrNotLeader) {
			return renewInterval, err
		}
		e.term = 0
		e.roles.followHolder(backend.Lease{}, false)
	}
	err := e.poll(ctx)
	if err == nil && e.mayClaim() {
		err = e.claim(ctx)
	}
	return leasePollInterval, err
}

func (e *elector) poll(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, LeaseTime)
	defer cancel()
	lease, err := e.database.Lease(ctx)
	now := e.now()
	if err != nil || now.Sub(e.polled) > steadyTime {
		e.steadySince = now
	}
	if e.polled = now; err != nil {
		return err
	}
	lapsed := now.Sub(e.seenSince) >= LeaseTime
	if lease != e.seen {
		e.seen, e.seenSince = lease, now
	}
	e.highestTerm = max(e.highestTerm, lease.Term)
	e.roles.followHolder(lease, lapsed)
	return nil
}

func (e *elector) mayClaim() bool {
	if e.leaving || e.polled.Before(e.abstainUntil) {
		return false
	}
	expired := e.polled.Sub(e.seenSince) >= takeoverTime && e.polled.Sub(e.steadySince) >= steadyTime
	return e.seen.Holder == "" || expired && !e.roles.holderIsBusy(e.seen.Term)
}

func (e *elector) claim(ctx context.Context) error {
	var won bool
	claimed, term := e.now(), e.highestTerm+1
	err := e.database.ChangeLease(ctx, func(lease *backend.Lease) {
		if won = *lease == e.seen; won {
			lease.Term, lease.Holder = term, e.url
		}
	})
	if err == nil && won {
		e.term, e.highestTerm = term, term
		e.roles.lead(term, claimed)
	}
	return err
}

// stepDown gives the lease up, so that another node need not wait for it to pass. The
// node stops leading first. If no other takes the lease, this one does so again.
func (e *elector) stepDown(ctx context.Context) error {
	term := e.term
	if term == 0 {
		return nil
	}
	e.term = 0
	e.roles.followHolder(backend.Lease{Term: term}, false)
	err := e.database.ChangeLease(ctx, func(lease *backend.Lease) {
		if lease.Term == term && lease.Holder == e.url {
			lease.Holder = ""
		}
	})
	e.abstainUntil = e.now().Add(LeaseTime)
	return err
}

package sql

import (
	"context"
	"time"

	"accountserver/backend"
)

const (
	// A transaction is long once it has run for longWrite. After endlessWrite it is
	// taken to be stuck, and no longer excuses a leader.
	longWrite    = time.Second
	endlessWrite = time.Minute
	// pingInterval is how often the writer shows the database that it is alive.
	pingInterval = 500 * time.Millisecond
)

// Lease implements backend.Leased.
func (s *Store) Lease(ctx context.Context) (lease backend.Lease, err error) {
	ctx = backend.WithSource(ctx, backend.SourcePrimary)
	err = queryRow(ctx, s.readers, "SELECT term, leader, stamp FROM counters WHERE id = 1", nil, &lease.Term, &lease.Holder, &lease.Stamp)
	return lease, err
}

// ChangeLease implements backend.Leased.
func (s *Store) ChangeLease(ctx context.Context, change func(*backend.Lease)) error {
	return s.writer.enqueue(ctx, &write{changeLease: change})
}

// SetTenure implements backend.Leased.
func (s *Store) SetTenure(tenure *backend.Tenure) { s.writer.tenure.Store(tenure) }

// Renew implements backend.Leased.
func (s *Store) Renew(ctx context.Context) error {
	return s.writer.submit(ctx, func(context.Context, backend.Tx) error { return nil })
}

// InLongWrite implements backend.Leased.
func (s *Store) InLongWrite() bool {
	began, pinged := s.writer.batchBegan.Load(), s.writer.pinged.Load()
	if began == nil || pinged == nil {
		return false
	}
	age := time.Since(*began)
	return age > longWrite && age < endlessWrite && time.Since(*pinged) < 3*pingInterval
}

// apply runs one write of a batch, unless another node has taken the lead.
//
// The lease was read under the write lock, and the commit updates its row. So on
// one server no new leader can come in between. On Galera, where the lock holds
// only on one node, one of the two commits fails.
func (w *writer) apply(tx *transaction, next *write) error {
	if next.changeLease != nil {
		next.changeLease(&tx.counters.lease)
		return nil
	}
	if tenure := w.tenure.Load(); tenure != nil {
		if !tenure.Holds(tx.counters.lease) {
			return backend.ErrNotLeader
		}
		tx.counters.lease.Term = tenure.Term
		tx.renews = tenure.Holder != ""
	}
	if tx.wentBack && !tx.beganEpoch {
		tx.NewEpoch()
		tx.NextRevision()
		tx.beganEpoch = true
	}
	return tx.Try(context.Background(), func() error { return runChange(tx, next.change) })
}

// reportRenewal follows a commit that was sent at the given time.
func (w *writer) reportRenewal(tx *transaction, at time.Time) {
	if tenure := w.tenure.Load(); tx.renews && tenure.Renewed != nil && tenure.Holds(tx.counters.lease) {
		tenure.Renewed(at)
	}
}

// limitIdleTime has the server end the connection, and so free the write lock, if
// this process freezes or is cut off. Pings keep it open through a slow change.
func (w *writer) limitIdleTime(c *connection) error {
	if w.dialect.idleLimit == "" {
		return nil
	}
	if err := c.control(w.dialect.idleLimit); err != nil {
		return err
	}
	ctx, stop := context.WithCancel(context.Background())
	c.stopPings = stop
	go func() {
		for ticks := time.Tick(pingInterval); ; {
			select {
			case <-ticks:
			case <-ctx.Done():
				return
			}
			if c.ping(ctx) != nil {
				// The next statement fails with that error.
				return
			}
			w.pinged.Store(new(time.Now()))
		}
	}()
	return nil
}

func (c *connection) ping(ctx context.Context) error {
	c.inUse.Lock()
	defer c.inUse.Unlock()
	ctx, cancel := context.WithTimeout(ctx, c.dialect.timeout)
	defer cancel()
	c.pingFault = c.conn.PingContext(ctx)
	return c.pingFault
}

package sql

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"accountserver/backend"
)

const (
	// settleTime is how long the writer tries to learn what became of a commit. It is
	// more than Galera takes by default to go on without a node.
	settleTime     = 8 * time.Second
	settleInterval = 100 * time.Millisecond
	// maxReruns bounds how often one write runs again after its transaction was lost.
	maxReruns = 10
)

// commit ends a batch, and returns nil if it took effect. backend.ErrStale means
// that it did not, and never will. After any other error that is not known.
func (w *writer) commit(tx *transaction) error {
	sent := time.Now()
	wrote, err := tx.commit()
	if err != nil && wrote && w.dialect.remote {
		err = w.settle(tx, err)
	}
	if err != nil {
		return err
	}
	if wrote {
		w.failing.Store(false)
		w.reportRenewal(tx, sent)
	}
	if tx.beganEpoch {
		w.progress.restart(tx.counters.revision)
	} else {
		w.progress.advance(tx.progress, tx.counters.revision)
	}
	return nil
}

// settle finds out whether a COMMIT that failed took effect all the same, as it may
// have if the connection broke or the server lost its cluster. It returns failure
// if it cannot tell.
func (w *writer) settle(tx *transaction, failure error) error {
	ctx, cancel := context.WithTimeout(context.Background(), settleTime)
	defer cancel()
	// These stamps show that the commit has not happened.
	unchanged := map[int64]bool{tx.initial.lease.Stamp: true}
	for {
		w.disconnect()
		stamp, err := w.overtake(ctx, unchanged)
		switch {
		case err != nil:
		case stamp == tx.counters.lease.Stamp:
			return nil
		case unchanged[stamp]:
			return errors.Join(backend.ErrStale, errors.New("the commit did not arrive: "+failure.Error()))
		default:
			// Another process has committed since, and its stamp hides the answer.
			return failure
		}
		select {
		case <-time.After(settleInterval):
		case <-ctx.Done():
			return failure
		case <-w.stop:
			return failure
		}
	}
}

// overtake returns the row's stamp. If that is among unchanged, the commit may
// still be on its way, so overtake first commits a new stamp, with which that one
// would conflict.
func (w *writer) overtake(ctx context.Context, unchanged map[int64]bool) (stamp int64, err error) {
	if err := w.connect(ctx); err != nil {
		return 0, err
	}
	tx, err := beginTransaction(w.conn)
	if err != nil {
		return 0, err
	}
	stamp = tx.initial.lease.Stamp
	tx.renews = unchanged[stamp]
	if _, err = tx.commit(); tx.renews {
		unchanged[tx.counters.lease.Stamp] = true
	}
	return stamp, err
}

// rerun follows a transaction that certainly did not commit. It returns the writes
// that may run again, and answers the others with err. It first waits a random time,
// so that two writers on different Galera nodes do not meet again.
func (w *writer) rerun(batch []*write, err error) (retry []*write) {
	var failed []*write
	most := 0
	for _, lost := range batch {
		if lost.reruns++; lost.reruns > maxReruns {
			failed = append(failed, lost)
		} else {
			retry, most = append(retry, lost), max(most, lost.reruns)
		}
	}
	w.abort(failed, err)
	time.Sleep(rand.N(time.Duration(1+most) * 5 * time.Millisecond))
	return retry
}

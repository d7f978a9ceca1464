package backend

import (
	"context"
	"errors"
	"time"
)

// ErrNotLeader means that a write was refused, and changed nothing, because this
// process does not lead.
var ErrNotLeader = errors.New("this node does not lead")

// ErrWentBack means that the database has lost writes, and no new epoch could begin.
var ErrWentBack = errors.New("the database has gone back in time")

// Lease says who may write. It is kept in the row that every write locks.
type Lease struct {
	// Term rises with each new leader.
	Term int64
	// Holder is the URL of the elected leader. It is "" once that has given the
	// lease up, and where the operator chooses the leader.
	Holder string
	// Stamp is a random number that each commit of the holder replaces. While it
	// keeps changing, the holder is alive.
	Stamp int64
}

// Tenure is the lease as the process that leads believes it to be.
type Tenure struct {
	Term   int64
	Holder string
	// Renewed, unless nil, is told of each commit under this tenure, with a time
	// before which no other process can have seen it.
	Renewed func(at time.Time)
}

// NoTenure is that of a follower.
var NoTenure = &Tenure{Term: -1}

// Holds reports whether the tenure may write to a database with this lease. One
// that was not elected outlasts the restore of a database from an earlier term.
func (t *Tenure) Holds(lease Lease) bool {
	if t.Holder == "" {
		return lease.Term <= t.Term
	}
	return lease.Term == t.Term && lease.Holder == t.Holder
}

// History is how far a database is known to have come.
type History struct {
	Last Revision
	// Losses counts the times that it was found to have gone back from there. The
	// next write then began a new epoch.
	Losses int
}

// Leased is the SQL database's part in choosing a leader, and in keeping all
// others from writing.
type Leased interface {
	Lease(ctx context.Context) (Lease, error)
	// ChangeLease lets change set the Term and the Holder under the write lock,
	// whatever the tenure. It may run more than once.
	ChangeLease(ctx context.Context, change func(*Lease)) error
	// SetTenure makes every later write fail with ErrNotLeader unless the tenure
	// holds. Before the first call, all writes are taken.
	SetTenure(tenure *Tenure)
	// Renew is a write that changes only the Stamp.
	Renew(ctx context.Context) error
	// InLongWrite reports whether a transaction is holding up the renewals, while
	// the database still answers.
	InLongWrite() bool
	// Expect says that the database has had this revision.
	Expect(revision Revision)
	// CheckHistory begins a new epoch if the database has gone back in time. Every
	// write does so too, so that no revision is ever given out twice.
	CheckHistory(ctx context.Context) error
	History() History
}

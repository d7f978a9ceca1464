// Package backend holds the contracts of storage. It knows no business rules:
// values arrive canonical, and stores compare bytes.
package backend

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// The errors that a store's callers can act on. Any other is a fault.
var (
	// ErrNotFound means that the store answered, and does not have the thing.
	ErrNotFound = errors.New("not found")
	// ErrDuplicate means that a unique value is taken.
	ErrDuplicate = errors.New("a unique value is taken")
	// ErrStale means that an account changed since it was read. The whole
	// transaction may be run again.
	ErrStale = errors.New("changed since it was read")
	// ErrUnavailable means that the store did not answer, or cannot write.
	// From Update, it leaves open whether the change was committed.
	ErrUnavailable = errors.New("the store is unavailable")
	// ErrDiskFull is an ErrUnavailable whose cause an operator can mend.
	ErrDiskFull = fmt.Errorf("%w: disk full", ErrUnavailable)
)

// OrNil turns the ErrNotFound of a look-up into nil.
func OrNil[T any](found *T, err error) (*T, error) {
	if errors.Is(err, ErrNotFound) {
		return nil, nil
	}
	return found, err
}

// Store is everything that the server keeps.
type Store interface {
	// Read returns the committed state. Each method is consistent in itself,
	// and those that write fail.
	Read() Tables
	// Update runs change as if no other write ran, on any node, and returns
	// once its effects are on disk. If change fails it has no effect. It may
	// run more than once, holds up every other write while it runs, and must
	// touch nothing but tx.
	Update(ctx context.Context, change func(ctx context.Context, tx Tx) error) error
	// Ping reports whether the store answers, and can write as far as it knows.
	Ping(ctx context.Context) error
	Close() error
}

// Tables is the stored state, by topic.
type Tables interface {
	Accounts() Accounts
	// Revision is that of the last write.
	Revision(ctx context.Context) (Revision, error)
	PipelineTables
	AccessTables
	AuthorityTables
	ManagedTables
	RepoTables
	JobTables
	CredentialTables
	FederationTables
	StudyTables
	DNSTables
	DatabaseTables
	ACMETables
	HistoryTables
	MailTables
	BulkTables
	DeletionTables
	MailHostTables
	OIDCTables
	PKITables
	SSHTables
	MigrationTables
	JournalTables
	RenameTables
}

// Tx is the state inside Store.Update. It sees its own writes.
type Tx interface {
	Tables
	// NextRevision raises the revision and returns it.
	NextRevision() Revision
	// NewEpoch tells readers that revision numbers may repeat.
	NewEpoch() Revision
	// NextUID returns a number of at least lowest that it never returned before.
	NextUID(lowest int64) int64
	// Try runs step, and if that fails undoes its writes alone. It also fails if the
	// transaction is seen to have lost the write lock, as it can on Galera.
	Try(ctx context.Context, step func() error) error
}

// Revision is a position in the order of commits. Numbers compare only within
// one epoch.
type Revision struct {
	Epoch  string
	Number int64
}

func (r Revision) String() string { return r.Epoch + "." + strconv.FormatInt(r.Number, 10) }

// ParseRevision reads what Revision.String wrote.
func ParseRevision(text string) (Revision, error) {
	epoch, digits, _ := strings.Cut(text, ".")
	number, err := strconv.ParseInt(digits, 10, 64)
	if err != nil || number < 0 || epoch == "" {
		return Revision{}, errors.New("not a revision")
	}
	return Revision{Epoch: epoch, Number: number}, nil
}

package backend

import "context"

// Table is a set of rows.
//
// Row is a struct whose fields are tagged db:"column". Those that make the
// primary key also have key:"true"; one that the database numbers, key:"auto".
//
// Filter is a struct of conditions, all of which must hold. Its fields are
// tagged db:"column" too, and one that is nil is no condition. A pointer
// compares for equality, or by its tag op:"<", "<=", ">", ">=" or "<>". A slice
// lists the values that match, so an empty one that is not nil matches nothing.
type Table[Row, Filter any] interface {
	// Insert fails with ErrDuplicate if a unique value is taken.
	Insert(ctx context.Context, row *Row) error
	// InsertAll is Insert for many rows, in few statements. It sets no automatic key.
	// After ErrDuplicate some of the rows may be stored.
	InsertAll(ctx context.Context, rows []Row) error
	// Update rewrites the row that has this one's key, or fails with ErrNotFound.
	Update(ctx context.Context, row *Row) error
	// Put inserts the row, or rewrites the one that has its key.
	Put(ctx context.Context, row *Row) error
	// Get returns the first match or ErrNotFound. It refuses a filter with no condition.
	Get(ctx context.Context, filter Filter) (*Row, error)
	// List returns matches in the table's order.
	List(ctx context.Context, filter Filter, span Span) ([]Row, error)
	Count(ctx context.Context, filter Filter) (int64, error)
	// Delete returns how many rows went. It refuses a filter with no condition.
	Delete(ctx context.Context, filter Filter) (int64, error)
	// DeleteSome is Delete for at most limit of the matches, in no set order. It is
	// for a filter whose matches nothing else bounds.
	DeleteSome(ctx context.Context, filter Filter, limit int) (int64, error)
	// Any reports whether a row matches. It neither counts nor sorts the matches.
	Any(ctx context.Context, filter Filter) (bool, error)
}

// IDsPerQuery is how many values a list in a filter may have, for a statement to take it.
const IDsPerQuery = 1024

// Span bounds a list. To start it further on, filter by the column that orders it.
type Span struct {
	// Limit is the most rows to return; 0 is all of them.
	Limit   int
	Reverse bool
}

// Given makes a filter's condition of an optional value: none if it is zero.
// Never use it for what identifies a row, where "" must match nothing.
func Given[T comparable](value T) *T {
	if value == *new(T) {
		return nil
	}
	return &value
}

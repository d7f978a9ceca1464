package backend

import (
	"context"
	"fmt"
)

// Source says where the SQL reads of one request go. It travels in the context,
// so that no action has to know what kind of node it runs on.
type Source int

// The sources. A transaction ignores them.
const (
	// SourcePrimary is the default: the database that the store was opened on.
	SourcePrimary Source = iota
	// SourceReplica allows a read replica, while it has every revision that this
	// process has written or seen.
	SourceReplica
	// SourceBlank finds no row, whatever the database holds.
	SourceBlank
	// SourceElsewhere fails with ErrElsewhere.
	SourceElsewhere
)

// ErrElsewhere means that this node's database cannot answer, and the leader's can.
var ErrElsewhere = fmt.Errorf("%w: only the leader has the answer", ErrUnavailable)

type sourceKey struct{}

// WithSource returns a context whose reads go to source.
func WithSource(ctx context.Context, source Source) context.Context {
	return context.WithValue(ctx, sourceKey{}, source)
}

// SourceOf returns where the context's reads go.
func SourceOf(ctx context.Context) Source {
	source, _ := ctx.Value(sourceKey{}).(Source)
	return source
}

// Covers reports whether a store at r has the write at other.
func (r Revision) Covers(other Revision) bool {
	return r.Epoch == other.Epoch && r.Number >= other.Number
}

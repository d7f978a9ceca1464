package actions

import (
	"accountserver/backend"
	"accountserver/backend/cache"
)

// Commit describes a write that has committed, for whoever keeps a copy of what
// it changed. Its field names travel between nodes, and must stay.
type Commit struct {
	// The write has the revision numbers above After, up to Revision.
	After    int64
	Revision backend.Revision
	// Tags name what it changed.
	Tags []cache.Tag
	// Mark is zero if the write changed no account.
	Mark Watermark
}

// Watermark is the last account that a write changed, as the write left it. An
// LDAP directory has no revision, so this is how to tell whether one has the write.
type Watermark struct {
	ID      string
	Version int64
	Deleted bool
	// Number is the revision of that write.
	Number int64
}

func (tx *Tx) describe() Commit {
	c := Commit{After: tx.began.Number, Revision: tx.revision, Tags: tx.tags}
	for _, e := range tx.edits {
		switch e.saved {
		case e.original:
		case nil:
			c.Mark = Watermark{ID: e.original.ID, Deleted: true, Number: tx.revision.Number}
		default:
			c.Mark = Watermark{ID: e.saved.ID, Version: e.saved.Version, Number: tx.revision.Number}
		}
	}
	return c
}

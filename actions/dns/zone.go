package dns

import (
	"context"
	"errors"
)

// The errors of a Zone that its callers can act on.
var (
	// ErrRefused means that the records are at fault, and that nothing changed.
	ErrRefused = errors.New("PowerDNS refused the records")
	// ErrUnreachable comes with a cause that is for operators alone.
	ErrUnreachable = errors.New("PowerDNS did not answer")
)

// Zone is one zone at a name server. Its names are in lower case, with no trailing dot.
type Zone interface {
	// All returns every record set, disabled ones too.
	All(ctx context.Context) ([]RecordSet, error)
	// Under is a cheap look at and below one name. It gives only names and types,
	// and may miss some.
	Under(ctx context.Context, name string) ([]RecordSet, error)
	// Write replaces the sets, and removes those with no records, all or nothing.
	Write(ctx context.Context, sets []RecordSet) error
}

// RecordSet is the records of one type at one name.
type RecordSet struct {
	Name, Type string
	TTL        uint32
	Records    []ZoneRecord
}

// ZoneRecord is one record, with its content as in a zone file.
type ZoneRecord struct {
	Content  string
	Disabled bool
}

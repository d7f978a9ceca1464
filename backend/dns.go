package backend

import (
	"context"
	"errors"
)

// DNSTables holds what the server has done in DNS, and about expiry.
type DNSTables interface {
	// DNSNames is ordered by Name.
	DNSNames() Table[DNSName, DNSNameFilter]
	Expiries() Table[Expiry, ExpiryFilter]
}

// DNSName is what is known of one name at the name server. It outlives its
// resource until the records are gone.
type DNSName struct {
	Name string `db:"name" key:"true"`
	// Types are the record sets that are ours. One is listed before it is written.
	Types JSON[[]string] `db:"types"`
	// Digest is of the records that were last tried, and LastError how that went.
	Digest    string `db:"digest"`
	LastError string `db:"last_error"`
}

// DNSNameFilter chooses names.
type DNSNameFilter struct {
	Names []string `db:"name"`
}

// Expiry is how far a user has come towards one date of expiry.
type Expiry struct {
	UserID    string `db:"user_id" key:"true"`
	ExpiresAt Time   `db:"expires_at"`
	// EndedAt is when the date was found to have passed. Before then, the row
	// says that notice was given.
	EndedAt Time `db:"ended_at"`
}

// ExpiryFilter chooses expiries.
type ExpiryFilter struct {
	UserIDs []string `db:"user_id"`
}

// The errors of a Zone that its callers can act on.
var (
	// ErrDNSRefused means that the records are at fault, and that nothing changed.
	ErrDNSRefused = errors.New("PowerDNS refused the records")
	// ErrDNSUnreachable comes with a cause that is for operators alone.
	ErrDNSUnreachable = errors.New("PowerDNS did not answer")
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

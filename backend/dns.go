package backend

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
	// Copied says that the sets are copies of a wildcard's, and no resource's.
	Copied bool `db:"copied"`
	// Challenges are the TXT values that are ours, at a name that others may write to
	// as well. Such a name has no Types.
	Challenges JSON[[]string] `db:"challenges"`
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

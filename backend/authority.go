package backend

// AuthorityTables holds what decides who could take a user over.
type AuthorityTables interface {
	MailRoutes() Table[MailRoute, MailRouteFilter]
	// ThrottleCounts is ordered by Sequence.
	ThrottleCounts() Table[ThrottleCount, ThrottleCountFilter]
}

// MailRoute says that mail for one hosted address also goes to another address.
// The rows repeat what lists and their like hold, so that they can be found by
// their target.
//
// "@DOMAIN" as the Source stands for every address there that has no holder. As
// both Source and Target, it sends each address to the same local part in the other domain.
type MailRoute struct {
	Source string `db:"source" key:"true"`
	// Target has no sub-address.
	Target       string `db:"target" key:"true"`
	TargetDomain string `db:"target_domain"`
}

// MailRouteFilter chooses routes.
type MailRouteFilter struct {
	Source       *string  `db:"source"`
	Target       *string  `db:"target"`
	Targets      []string `db:"target"`
	TargetDomain *string  `db:"target_domain"`
}

// ThrottleCount is the failed sign-ins of one account, one client address, or one
// pair of both, as all nodes have reported them.
type ThrottleCount struct {
	// Digest is a keyed one, of the name or the address.
	Digest int64 `db:"digest" key:"true"`
	// UserID is "" unless the count is an existing user's.
	UserID   string `db:"user_id"`
	Failures int64  `db:"failures"`
	FailedAt Time   `db:"failed_at"`
	Reason   string `db:"reason"`
	// The failures up to ClearedThrough no longer count.
	ClearedThrough Time `db:"cleared_through"`
	// Familiar is the digests of the pairs that have counts of their own, oldest first.
	Familiar JSON[[]int64] `db:"familiar_digests"`
	// BlockedAddress and BlockedPair are the digests of the address whose own count
	// last held the user up, and of its pair with the user.
	BlockedAddress int64 `db:"blocked_address_digest"`
	BlockedPair    int64 `db:"blocked_pair_digest"`
	// Sequence rises with each change to any row, so that a node can ask for what is new.
	Sequence  int64 `db:"sequence"`
	ExpiresAt Time  `db:"expires_at"`
}

// ThrottleCountFilter chooses counts.
type ThrottleCountFilter struct {
	Digest    *int64  `db:"digest"`
	UserID    *string `db:"user_id"`
	After     *int64  `db:"sequence" op:">"`
	ExpiredBy *Time   `db:"expires_at" op:"<="`
}

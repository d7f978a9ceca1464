package backend

import (
	"cmp"
	"context"
	"math"
	"strings"

	"golang.org/x/net/idna"

	"accountserver/internal/searchtext"
)

// Finder answers the searches that people make. Accounts that are also a Finder answer
// them in the database; WalkingFinder does so for any others.
type Finder interface {
	// Find returns at most query.Limit matches, in the query's order.
	Find(ctx context.Context, query UserQuery) ([]Match, error)
	// CountMatches disregards the query's position and limit.
	CountMatches(ctx context.Context, query UserQuery) (int64, error)
}

// IndexedFinder is a Finder that relies on what it stores with each account.
type IndexedFinder interface {
	Finder
	// Reindex stores that for the next limit accounts, by name, which may be older than
	// the index. It returns the name to go on after, or "" if none is left.
	Reindex(ctx context.Context, after string, limit int) (string, error)
}

// UserQuery matches the accounts that meet every condition which is set. The After of
// its AccountQuery is not used.
type UserQuery struct {
	AccountQuery
	// IDs is no condition if nil.
	IDs []string
	// Words are folded by searchtext, and must each occur in the account's SearchText.
	Words        []string
	GroupID      string
	Role         string
	Shard        string
	SecondFactor *bool
	Created      Period
	// Expires, if set, matches no account that never expires.
	Expires Period
	// LastLogin is about the latest one to any service. Never counts as the time 0.
	LastLogin  Period
	Sort       SortOrder
	Descending bool
	// Behind skips the matches up to and including this one.
	Behind *Match
}

// Period is the times from Since up to, but not including, Until. Either may be 0 for no bound.
type Period struct{ Since, Until Time }

// IsSet reports whether the period has a bound.
func (p Period) IsSet() bool { return p != Period{} }

// Contains reports whether the time is within the bounds.
func (p Period) Contains(t Time) bool {
	return (p.Since == 0 || t >= p.Since) && (p.Until == 0 || t < p.Until)
}

// SortOrder is what accounts are sorted by. Their names decide between equals.
type SortOrder string

// The orders.
const (
	SortByName        SortOrder = "name"
	SortByEmail       SortOrder = "email"
	SortByDisplayName SortOrder = "display_name"
	SortByLastName    SortOrder = "last_name"
	SortByCreation    SortOrder = "created_at"
	SortByExpiry      SortOrder = "expires_at"
	SortByLastLogin   SortOrder = "last_login"
)

// NeverExpires is how an account that does not expire is sorted.
const NeverExpires = Time(math.MaxInt64)

// Match is an account's place in an order. At most one of Time and Text is set.
type Match struct {
	Time Time
	Text string
	Name string
}

// Compare puts two of the query's matches in its order.
func (q UserQuery) Compare(a, b Match) int {
	if q.Descending {
		a, b = b, a
	}
	return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(a.Text, b.Text), cmp.Compare(a.Name, b.Name))
}

// SearchText is all the account's names and addresses, folded, one to a line.
func (a *Account) SearchText() string {
	lines := []string{a.Name, a.DisplayName, a.FirstName, a.LastName, a.Email}
	for i := range a.Resources {
		for _, name := range a.Resources[i].Names() {
			if name.Space == SpaceMail {
				lines = append(lines, name.Value)
			}
		}
	}
	for _, line := range lines {
		// People type a domain as it is read, not as it is stored.
		if _, domain, _ := strings.Cut(line, "@"); strings.Contains(domain, "xn--") {
			if readable, err := idna.ToUnicode(domain); err == nil {
				lines = append(lines, strings.TrimSuffix(line, domain)+readable)
			}
		}
	}
	return searchtext.Fold(strings.Join(lines, "\n"))
}

// maxSortBytes is how much of a name decides its place in an order.
const maxSortBytes = 64

// SortText returns what the account is sorted by, for an order that goes by text.
func (a *Account) SortText(order SortOrder) string {
	var text string
	switch order {
	case SortByEmail:
		return a.Email
	case SortByDisplayName:
		text = searchtext.Fold(a.DisplayName)
	case SortByLastName:
		// The space sorts before every letter, so Berg comes before Berger.
		text = strings.TrimSpace(searchtext.Fold(a.LastName + " " + a.FirstName))
	}
	return strings.ToValidUTF8(text[:min(len(text), maxSortBytes)], "")
}

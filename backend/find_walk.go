package backend

import (
	"cmp"
	"context"
	"slices"
	"strings"
)

// walkPage is how many accounts a walk holds in memory.
const walkPage = 256

// WalkingFinder is the Finder for accounts that cannot be joined with the other tables,
// as those in LDAP. It reads each account that the AccountQuery matches, in the order of
// their names, and judges the rest itself.
type WalkingFinder struct{ Tables Tables }

// Find implements Finder.
func (f WalkingFinder) Find(ctx context.Context, query UserQuery) (found []Match, err error) {
	inWalkOrder := query.Sort == SortByName && !query.Descending
	if query.After = ""; inWalkOrder && query.Behind != nil {
		query.After = query.Behind.Name
	}
	err = f.walk(ctx, query, func(matches []Match) bool {
		found = append(found, slices.DeleteFunc(matches, func(m Match) bool { return query.Behind != nil && query.Compare(m, *query.Behind) <= 0 })...)
		slices.SortFunc(found, query.Compare)
		found = found[:min(len(found), query.Limit)]
		return !inWalkOrder || len(found) < query.Limit
	})
	return found, err
}

// CountMatches implements Finder.
func (f WalkingFinder) CountMatches(ctx context.Context, query UserQuery) (count int64, err error) {
	query.After, query.Sort = "", SortByName
	err = f.walk(ctx, query, func(matches []Match) bool {
		count += int64(len(matches))
		return true
	})
	return count, err
}

// walk gives visit the matches of one page after another, until that returns false.
func (f WalkingFinder) walk(ctx context.Context, query UserQuery, visit func([]Match) bool) error {
	for after := query.After; ; {
		accounts, next, err := f.candidates(ctx, query, after)
		if err != nil {
			return err
		}
		matches, err := f.judge(ctx, query, accounts)
		if err != nil || !visit(matches) || next == "" {
			return err
		}
		after = next
	}
}

// candidates returns the next accounts that may match, and the name to go on after, or "".
func (f WalkingFinder) candidates(ctx context.Context, query UserQuery, after string) (accounts []*Account, next string, err error) {
	base := query.AccountQuery
	// A directory cannot find an address that is not ASCII by a pattern.
	base.After, base.Limit, base.EmailPattern = after, walkPage, ""
	switch {
	case query.IDs != nil:
		base.Names, next, err = f.namesOf(ctx, query.IDs, after)
	case query.GroupID != "":
		base.Names, next, err = f.membersOf(ctx, query.GroupID, after)
	default:
		if accounts, err = f.Tables.Accounts().Search(ctx, base); len(accounts) == walkPage {
			next = accounts[walkPage-1].Name
		}
		return accounts, next, err
	}
	if len(base.Names) == 0 || err != nil {
		return nil, "", err
	}
	base.Limit = 0
	accounts, err = f.Tables.Accounts().Search(ctx, base)
	return accounts, next, err
}

func (f WalkingFinder) namesOf(ctx context.Context, ids []string, after string) (names []string, next string, err error) {
	for _, id := range ids {
		account, err := OrNil(f.Tables.Accounts().ByID(ctx, id))
		if err != nil {
			return nil, "", err
		}
		if account != nil && account.Name > after {
			names = append(names, account.Name)
		}
	}
	if slices.Sort(names); len(names) > walkPage {
		return names[:walkPage], names[walkPage-1], nil
	}
	return names, "", nil
}

func (f WalkingFinder) membersOf(ctx context.Context, groupID, after string) (names []string, next string, err error) {
	members, err := f.Tables.Members().List(ctx, MemberFilter{GroupID: &groupID, After: &after}, Span{Limit: walkPage})
	for _, member := range members {
		names = append(names, member.Username)
	}
	if len(names) == walkPage {
		next = names[walkPage-1]
	}
	return names, next, err
}

// judge applies the conditions that the AccountQuery lacks.
func (f WalkingFinder) judge(ctx context.Context, query UserQuery, accounts []*Account) (matches []Match, err error) {
	accounts = slices.DeleteFunc(accounts, func(a *Account) bool { return !query.matchesOwnFields(a) })
	if len(accounts) == 0 {
		return nil, nil
	}
	var ids, names []string
	for _, a := range accounts {
		ids, names = append(ids, a.ID), append(names, a.Name)
	}
	var members []Member
	if query.GroupID != "" {
		if members, err = f.Tables.Members().List(ctx, MemberFilter{GroupID: &query.GroupID, UserIDs: ids}, Span{}); err != nil {
			return nil, err
		}
	}
	lastLogin := map[string]Time{}
	if query.LastLogin.IsSet() || query.Sort == SortByLastLogin {
		logins, err := f.Tables.LastLogins().List(ctx, LastLoginFilter{Usernames: names}, Span{})
		if err != nil {
			return nil, err
		}
		for _, login := range logins {
			lastLogin[login.Username] = max(lastLogin[login.Username], login.Time)
		}
	}
	for _, a := range accounts {
		isMember := query.GroupID == "" || slices.ContainsFunc(members, func(m Member) bool { return m.UserID == a.ID })
		if isMember && query.LastLogin.Contains(lastLogin[a.Name]) {
			matches = append(matches, matchOf(a, query.Sort, lastLogin[a.Name]))
		}
	}
	return matches, nil
}

func (q UserQuery) matchesOwnFields(a *Account) bool {
	switch {
	case q.Role != "" && !slices.Contains(a.Roles, q.Role), q.Shard != "" && a.Shard != q.Shard,
		q.SecondFactor != nil && *q.SecondFactor != a.Credentials.HasSecondFactor(),
		!q.Created.Contains(a.CreatedAt), q.Expires.IsSet() && (a.ExpiresAt == 0 || !q.Expires.Contains(a.ExpiresAt)),
		!MatchesPattern(q.EmailPattern, a.Email):
		return false
	case len(q.Words) == 0:
		return true
	}
	text := a.SearchText()
	return !slices.ContainsFunc(q.Words, func(word string) bool { return !strings.Contains(text, word) })
}

func matchOf(a *Account, order SortOrder, lastLogin Time) Match {
	match := Match{Name: a.Name, Text: a.SortText(order)}
	switch order {
	case SortByCreation:
		match.Time = a.CreatedAt
	case SortByExpiry:
		match.Time = cmp.Or(a.ExpiresAt, NeverExpires)
	case SortByLastLogin:
		match.Time = lastLogin
	}
	return match
}

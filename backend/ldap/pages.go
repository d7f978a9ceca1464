package ldap

import (
	"context"
	"slices"

	"accountserver/backend"
)

// namesPerFetch is how many accounts a search reads at a time.
const namesPerFetch = 100

// pagedSearch is one page of a search for accounts or for resources.
type pagedSearch[Item any] struct {
	// name is the same for all pages of the search. after is the key to start behind.
	name, after string
	limit       int
	// list returns candidates among which are all the matches, in any order.
	list         func() ([]candidate, error)
	candidatesOf func(*backend.Account) []candidate
	// pick returns the match with this key, if the user has it.
	pick func(owner *user, key string) (Item, bool)
}

func (q pagedSearch[Item]) run(ctx context.Context, s accounts) (found []Item, err error) {
	var listed []candidate
	var last string
	w, candidates := s.walks.resume(q.name, q.after)
	resumed := w != nil
	if !resumed {
		w = s.walks.begin(q.name, q.candidatesOf)
	}
	defer func() { s.walks.served(w, listed, q.after, last) }()
	if !resumed {
		if listed, err = q.list(); err != nil {
			return nil, err
		}
		listed = sortCandidates(listed)
		candidates = following(listed, q.after)
	}
	candidates = q.withEdits(s.draft, candidates)
	for read := 0; read < len(candidates); {
		size := namesPerFetch
		if read < q.limit {
			// These fill the page, if every candidate matches.
			size = min(size, q.limit-read)
		}
		chunk := candidates[read:min(read+size, len(candidates))]
		read += len(chunk)
		owners, err := s.owners(ctx, chunk)
		if err != nil {
			return nil, err
		}
		for _, c := range chunk {
			for _, owner := range owners[c.owner] {
				if item, matches := q.pick(owner, c.key); matches {
					if found = append(found, item); len(found) == q.limit {
						last = c.key
						return found, nil
					}
				}
			}
		}
	}
	return found, nil
}

// withEdits adds what a transaction has saved, and the directory does not have yet.
func (q pagedSearch[Item]) withEdits(d *draft, candidates []candidate) []candidate {
	if d == nil || len(d.edits) == 0 {
		return candidates
	}
	candidates = slices.Clone(candidates)
	for _, e := range d.edits {
		if e.account != nil {
			candidates = append(candidates, q.candidatesOf(e.account)...)
		}
	}
	return following(sortCandidates(candidates), q.after)
}

// owners reads the candidates' users. Several entries may claim one name.
func (s accounts) owners(ctx context.Context, candidates []candidate) (map[string][]*user, error) {
	owners := map[string][]*user{}
	var filters []string
	for _, c := range candidates {
		if _, seen := owners[c.owner]; !seen {
			owners[c.owner], filters = nil, append(filters, nameFilter(c.owner))
		}
	}
	users, err := s.find(ctx, anyOf(filters...), func(u *user) bool {
		_, wanted := owners[u.account.Name]
		return wanted
	})
	for _, u := range users {
		owners[u.account.Name] = append(owners[u.account.Name], u)
	}
	return owners, err
}

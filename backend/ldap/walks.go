package ldap

import (
	"cmp"
	"maps"
	"slices"
	"sort"
	"sync"
	"time"

	"accountserver/backend"
)

const (
	maxWalks = 8
	// maxWalkPause is how long a walk is kept for its next page.
	maxWalkPause = time.Minute
	// maxWritten is how many candidates may be noted between two pages of a walk.
	maxWritten = 10_000
)

// A directory cannot return entries in the byte order of their names, so a search's
// first page has to list all its candidates. A walk keeps that sorted list for the
// pages that follow, which then read only their own entries.
//
// Each page reads its entries afresh, so it shows none that has changed or gone. The
// list gains what this process writes. It lacks what another adds after the first page.
type walk struct {
	// search tells one search from another.
	search string
	// candidatesOf returns the candidates that an account might give.
	candidatesOf func(*backend.Account) []candidate
	// sorted is replaced, never changed. written is yet to be merged into it.
	sorted, written []candidate
	// The last page began after from and ended at to. Only a page that starts between
	// them continues this walk. to is "" until the first page has been served.
	from, to string
	used     time.Time
}

// candidate is something that a search may return, with the name of its user.
type candidate struct{ key, owner string }

func compareCandidates(a, b candidate) int {
	return cmp.Or(cmp.Compare(a.key, b.key), cmp.Compare(a.owner, b.owner))
}

func sortCandidates(all []candidate) []candidate {
	slices.SortFunc(all, compareCandidates)
	return slices.Compact(all)
}

// following returns the part of a sorted list whose keys are above after.
func following(sorted []candidate, after string) []candidate {
	return sorted[sort.Search(len(sorted), func(i int) bool { return sorted[i].key > after }):]
}

// walks is the searches that are being paged through. Its mutex guards every walk.
type walks struct {
	mutex sync.Mutex
	// open is the newest first.
	open []*walk
	// listing is those that are on their first page.
	listing map[*walk]bool
}

// resume returns the walk that a page continues, with its candidates, or nil.
func (ws *walks) resume(search, after string) (*walk, []candidate) {
	ws.mutex.Lock()
	defer ws.mutex.Unlock()
	ws.open = slices.DeleteFunc(ws.open, func(w *walk) bool { return time.Since(w.used) > maxWalkPause })
	for _, w := range ws.open {
		if w.search == search && after != "" && w.from <= after && after <= w.to {
			if len(w.written) > 0 {
				w.sorted, w.written = sortCandidates(slices.Concat(w.sorted, w.written)), nil
			}
			return w, following(w.sorted, after)
		}
	}
	return nil, nil
}

// begin is called before the candidates are listed, so that no write falls between.
func (ws *walks) begin(search string, candidatesOf func(*backend.Account) []candidate) *walk {
	ws.mutex.Lock()
	defer ws.mutex.Unlock()
	w := &walk{search: search, candidatesOf: candidatesOf}
	if ws.listing == nil {
		ws.listing = map[*walk]bool{}
	}
	ws.listing[w] = true
	return w
}

// served ends a page. listed is the candidates, on a first page. to is the key of the
// page's last item, or "" if no page will follow.
func (ws *walks) served(w *walk, listed []candidate, from, to string) {
	ws.mutex.Lock()
	defer ws.mutex.Unlock()
	w.from, w.to, w.used = from, to, time.Now()
	if ws.listing[w] && to != "" {
		// The older walks of the search lack what others have added since.
		ws.open = slices.DeleteFunc(ws.open, func(old *walk) bool { return old.search == w.search && old.from == "" })
		w.sorted, ws.open = listed, slices.Insert(ws.open[:min(len(ws.open), maxWalks-1)], 0, w)
	}
	delete(ws.listing, w)
	if to == "" {
		ws.open = slices.DeleteFunc(ws.open, func(open *walk) bool { return open == w })
	}
}

// note tells the walks of an account that was written, which is nil for a deletion.
func (ws *walks) note(account *backend.Account) {
	if account == nil {
		return
	}
	ws.mutex.Lock()
	defer ws.mutex.Unlock()
	ws.open = slices.DeleteFunc(ws.open, func(w *walk) bool { return len(w.written) > maxWritten })
	for _, w := range slices.AppendSeq(slices.Clone(ws.open), maps.Keys(ws.listing)) {
		for _, c := range w.candidatesOf(account) {
			if _, known := slices.BinarySearchFunc(w.sorted, c, compareCandidates); !known {
				w.written = append(w.written, c)
			}
		}
	}
}

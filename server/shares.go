package server

import "sync"

// shares counts how much each caller holds of something that all callers need.
type shares struct {
	each int

	mutex sync.Mutex
	held  map[string]int
}

func newShares(each int) *shares { return &shares{each: each, held: map[string]int{}} }

// take reports whether the actor was within its share. If so, it must release.
func (s *shares) take(actor string) bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.held[actor] >= s.each {
		return false
	}
	s.held[actor]++
	return true
}

func (s *shares) release(actor string) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.held[actor]--; s.held[actor] == 0 {
		delete(s.held, actor)
	}
}

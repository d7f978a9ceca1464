package ldap

import "sync"

// boundConnections counts the connections that are bound. The zero value is ready to use.
type boundConnections struct {
	mutex  sync.Mutex
	all    int
	byName map[place]int
}

// userShare keeps one user from taking the places of hosts and applications.
func userShare(limit int) int { return max(limit/16, 16) }

func (b *boundConnections) take(who place, limit int) bool {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if b.all >= limit || who.kind == atUser && b.byName[who] >= userShare(limit) {
		return false
	}
	if b.byName == nil {
		b.byName = map[place]int{}
	}
	b.all++
	b.byName[who]++
	return true
}

func (b *boundConnections) release(who place) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	b.all--
	if b.byName[who]--; b.byName[who] == 0 {
		delete(b.byName, who)
	}
}

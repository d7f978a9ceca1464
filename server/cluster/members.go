package cluster

import (
	"slices"
	"sync"
	"time"

	"accountserver/api"
)

const (
	// memberLifetime is how long an elected leader goes on listing and calling a node
	// that it no longer hears from.
	memberLifetime = time.Hour
	maxMembers     = 64
)

// members is what a leader knows of the other nodes. Under an election each of them
// finds the leader in the lease, and joins by asking it for a report.
type members struct {
	mutex sync.Mutex
	byURL map[string]*member
}

type member struct {
	api.ClusterNode
	// listed is when it last joined this leader, or was inherited from the one before.
	// joined is the former alone. Both are zero for a peer that is only configured.
	listed, joined time.Time
}

// get must be called with the mutex held.
func (m *members) get(url string) *member {
	if m.byURL == nil {
		m.byURL = map[string]*member{}
	}
	if m.byURL[url] == nil {
		m.byURL[url] = &member{ClusterNode: api.ClusterNode{URL: url, Role: api.RoleUnreachable}}
	}
	return m.byURL[url]
}

// join reports whether the node is new.
func (m *members) join(url string) (isNew bool) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if m.byURL[url] == nil && len(m.byURL) >= maxMembers {
		return false
	}
	joining := m.get(url)
	isNew = joining.listed.IsZero()
	joining.listed, joining.joined = time.Now(), time.Now()
	return isNew
}

// inherit starts again from the nodes that the last leader reached, so that a node
// which has just failed is still shown.
func (m *members) inherit(last *heardReport) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.byURL = nil
	if last == nil {
		return
	}
	for _, node := range last.Status.Nodes {
		if node.Role != api.RoleUnreachable {
			inherited := m.get(node.URL)
			inherited.Version, inherited.listed = node.Version, time.Now()
		}
	}
}

// peers returns the URLs to send notices to, in order, and forgets all other nodes.
func (m *members) peers(topology Topology) []string {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	urls := slices.Clone(topology.Peers)
	for url, known := range m.byURL {
		if time.Since(known.listed) < memberLifetime {
			urls = append(urls, url)
		} else if !slices.Contains(topology.Peers, url) {
			delete(m.byURL, url)
		}
	}
	slices.Sort(urls)
	return slices.DeleteFunc(slices.Compact(urls), func(url string) bool { return topology.Election && url == topology.URL })
}

// hasCandidate reports whether another node is there to take the lease.
func (m *members) hasCandidate() bool {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	for _, known := range m.byURL {
		if time.Since(known.joined) < peerTimeout {
			return true
		}
	}
	return false
}

// answered takes a peer's reply to a notice.
func (m *members) answered(url string, status Status) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	node := api.ClusterNode{URL: url, Role: api.RoleFollower, Version: status.Version, LagRevisions: status.Missing, LagMillis: status.Lag.Milliseconds()}
	if status.Leading {
		node.Role = api.RoleLeader
	}
	m.get(url).ClusterNode = node
}

// missed takes a notice of this many writes that a peer did not answer.
func (m *members) missed(url string, writes int) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	silent := m.get(url)
	silent.Role = api.RoleUnreachable
	silent.LagRevisions += int64(writes)
}

func (m *members) describe(url string) api.ClusterNode {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	return m.get(url).ClusterNode
}

// connectMembers gives a leader a link to each node that has joined since the last call.
func (n *Node) connectMembers() {
	n.roleChange.Lock()
	defer n.roleChange.Unlock()
	isLinked := func(peer *peerLink, url string) bool { return peer.url == url }
	if n.Leading() && !slices.EqualFunc(n.links.Load().peers, n.members.peers(n.topology), isLinked) {
		n.connect()
	}
}

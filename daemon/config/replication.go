package config

import (
	"net/url"
	"slices"
	"strings"
)

// ReplicationKeys is the topic's top-level keys.
type ReplicationKeys struct {
	Replication Replication `yaml:"replication"`
}

// Replication is the replication section. Its URLs end in no slash.
type Replication struct {
	// Election has the nodes elect their leader on their common database.
	Election bool `yaml:"election"`
	// URL is where the other nodes reach this one.
	URL string `yaml:"url"`
	// LeaderURL makes this node a follower.
	LeaderURL string `yaml:"leader_url"`
	// Peers are told of this node's writes while it leads.
	Peers []string  `yaml:"peers"`
	TLS   ClientTLS `yaml:"tls" alias:"tls_config"`
}

// maxNodeURL is what the lease has room for.
const maxNodeURL = 255

func (s *Replication) check(c *checker) {
	if s.URL != "" {
		if s.URL = checkNodeURL(c, "url", s.URL); len(s.URL) > maxNodeURL {
			c.fault("url", "must be at most %d bytes long", maxNodeURL)
		}
	}
	if s.Election && s.URL == "" {
		c.fault("election", "needs url, where the other nodes reach this one")
	}
	if s.Election && s.LeaderURL != "" {
		c.fault("leader_url", "cannot stand beside election, which finds the leader in the database")
	}
	if s.LeaderURL != "" {
		s.LeaderURL = checkNodeURL(c, "leader_url", s.LeaderURL)
	}
	for i, peer := range s.Peers {
		s.Peers[i] = checkNodeURL(c, indexed("peers", i), peer)
		if slices.Contains(s.Peers[:i], s.Peers[i]) {
			c.fault(indexed("peers", i), "is listed twice")
		}
	}
}

func checkNodeURL(c *checker, key, text string) string {
	parsed, err := url.Parse(text)
	switch {
	case err != nil, parsed.Scheme != "https" && parsed.Scheme != "http", parsed.Hostname() == "",
		parsed.User != nil, strings.ContainsAny(text, "?#"):
		c.fault(key, "must have the form https://HOST:PORT")
	case parsed.Scheme == "http":
		c.warn(key, "is not https, so passwords and keys travel between the nodes unencrypted")
	}
	return strings.TrimRight(text, "/")
}

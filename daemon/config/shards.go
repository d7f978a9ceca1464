package config

import (
	"slices"
	"strings"
)

var shardedServices = []string{"email", "list", "web", "domain", "dav", "db", "dns", "user"}

// Shards is the shards section. Its maps go from a resource type, or "user", to shard names.
type Shards struct {
	// Available is where new things are placed.
	Available map[string][]string `yaml:"available"`
	// Allowed is where things may be moved. After a load it includes all of Available.
	Allowed map[string][]string `yaml:"allowed"`
}

func (s *Shards) check(c *checker) {
	checkServices(c, "available", s.Available)
	checkServices(c, "allowed", s.Allowed)
	for service, available := range s.Available {
		allowed, ok := s.Allowed[service]
		if !ok {
			if s.Allowed == nil {
				s.Allowed = map[string][]string{}
			}
			s.Allowed[service] = slices.Clone(available)
			continue
		}
		for i, shard := range available {
			if !slices.Contains(allowed, shard) {
				c.fault(indexed("available."+service, i), "shard %q is not in shards.allowed.%s", shard, service)
			}
		}
	}
}

func checkServices(c *checker, key string, services map[string][]string) {
	for service, shards := range services {
		c.notBlank(join(key, service), shards)
		if !slices.Contains(shardedServices, service) {
			c.warn(join(key, service), "has no effect; the services with shards are %s", strings.Join(shardedServices, ", "))
		}
	}
}

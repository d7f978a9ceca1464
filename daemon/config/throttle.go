package config

import "net/netip"

// Throttle is the throttle section.
type Throttle struct {
	// SharedNetworks holds CIDR blocks, or single addresses.
	SharedNetworks []string `yaml:"shared_networks"`
	LogFailures    bool     `yaml:"log_failures"`
}

func (t *Throttle) check(c *checker) {
	for _, text := range t.SharedNetworks {
		if _, ok := parseNetwork(text); !ok {
			c.fault("shared_networks", "has %q, which is not a CIDR block such as 192.0.2.0/24", text)
		}
	}
}

// Networks returns SharedNetworks parsed.
func (t Throttle) Networks() (networks []netip.Prefix) {
	for _, text := range t.SharedNetworks {
		if network, ok := parseNetwork(text); ok {
			networks = append(networks, network)
		}
	}
	return networks
}

func parseNetwork(text string) (netip.Prefix, bool) {
	if ip, err := netip.ParseAddr(text); err == nil {
		return netip.PrefixFrom(ip.Unmap(), ip.Unmap().BitLen()), true
	}
	network, err := netip.ParsePrefix(text)
	return network, err == nil
}

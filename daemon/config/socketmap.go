package config

import (
	"net"
	"net/netip"
	"strings"
)

// Socketmap is the socketmap section.
type Socketmap struct {
	// Addr is HOST:PORT, or unix:PATH.
	Addr  string   `yaml:"addr"`
	Allow []string `yaml:"allow"`

	// Path is set for a Unix socket, and Networks is Allow as it was read.
	Path     Path           `yaml:"-"`
	Networks []netip.Prefix `yaml:"-"`
}

func (s *Socketmap) check(c *checker) {
	if path, isUnix := strings.CutPrefix(s.Addr, "unix:"); isUnix && path != "" {
		s.Path = c.path(path)
		if len(s.Allow) > 0 {
			c.fault("allow", "is only for TCP: the folder of a Unix socket says who may connect")
		}
	} else if _, port, err := net.SplitHostPort(s.Addr); err != nil || port == "" {
		c.fault("addr", "must be HOST:PORT, such as 127.0.0.1:4025, or unix:PATH")
	}
	for i, text := range s.Allow {
		network, err := netip.ParsePrefix(text)
		if ip, notIP := netip.ParseAddr(text); notIP == nil {
			network, err = ip.Prefix(ip.BitLen())
		}
		if err != nil {
			c.fault(indexed("allow", i), "must be a network, such as 10.0.0.0/24, or one address")
		}
		s.Networks = append(s.Networks, network)
	}
}

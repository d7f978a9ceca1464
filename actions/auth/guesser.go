package auth

import (
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"accountserver/actions"
	"accountserver/api"
)

// Guesser is who tries a secret.
type Guesser struct {
	// Account is a user's id. For a name that is no user's here, it is a word that
	// says why, a space, and that name.
	Account string
	Address ClientAddress
}

// ClientAddress is where a person is, as a caller has said. It may be zero.
type ClientAddress struct {
	ip netip.Addr
	// source is whose word it is. Addresses are counted apart for each source, so that
	// no tenant and no user can have the address of another throttled.
	source    string
	fromOwner bool
}

func deviceAddress(c *actions.Call, device *api.DeviceInfo) ClientAddress {
	if device == nil {
		return ClientAddress{}
	}
	return clientAddress(c, c.At("device_info").At("remote_addr"), device.RemoteAddr)
}

func clientAddress(c *actions.Call, field actions.Field, text string) ClientAddress {
	if text == "" {
		return ClientAddress{}
	}
	ip, err := netip.ParseAddr(text)
	if err != nil {
		withPort, err := netip.ParseAddrPort(text)
		if err != nil {
			field.Fault("must be an IP address")
			return ClientAddress{}
		}
		ip = withPort.Addr()
	}
	address := ClientAddress{ip: ip.Unmap().WithZone(""), source: strings.Join(c.Caller.Tenants(c.Descriptor.Access.Permission), ",")}
	if c.Account != nil && !c.Caller.Can(c.Descriptor.Access.Permission, c.Account.Tenant) {
		address.source, address.fromOwner = c.Caller.Actor, true
	}
	return address
}

// countKeys is the digests of a guesser's three counts. address and pair are 0 for
// a guesser with no address of its own.
type countKeys struct {
	account, address, pair int64
	// userID is "" unless the account is a user here.
	userID string
}

// keysOf counts an IPv6 address as its whole /64, which one client can choose from.
// A pair has no source: an address is familiar to a user through whichever caller it comes.
func (t *Throttle) keysOf(g Guesser) countKeys {
	keys := countKeys{account: t.digest("account", g.Account, "")}
	if !strings.Contains(g.Account, " ") {
		keys.userID = g.Account
	}
	ip := g.Address.ip
	if !ip.IsValid() || slices.ContainsFunc(t.options.SharedNetworks, func(network netip.Prefix) bool { return network.Contains(ip) }) {
		return keys
	}
	if ip.Is6() {
		ip = netip.PrefixFrom(ip, 64).Masked().Addr()
	}
	network := ip.String()
	keys.address, keys.pair = t.digest("address", g.Address.source, network), t.digest("pair", g.Account, network)
	return keys
}

// digest is keyed, so that the stored counts give away no name and no address. It is never 0.
func (t *Throttle) digest(kind, first, second string) int64 {
	// Fifteen hex digits always parse, and fit.
	n, _ := strconv.ParseInt(t.keyring.MAC("throttle", []byte(kind), []byte(first), []byte(second))[:15], 16, 64)
	return n + 1
}

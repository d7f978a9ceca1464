package sql

import "accountserver/backend"

var (
	dnsNamesLayout = newLayout[backend.DNSName, backend.DNSNameFilter]("dns_names")
	expiriesLayout = newLayout[backend.Expiry, backend.ExpiryFilter]("expiries")
)

func (t tables) DNSNames() backend.Table[backend.DNSName, backend.DNSNameFilter] {
	return dnsNamesLayout.on(t.q)
}

func (t tables) Expiries() backend.Table[backend.Expiry, backend.ExpiryFilter] {
	return expiriesLayout.on(t.q)
}

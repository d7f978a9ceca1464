package daemon

import "context"

// dnsServices is what other topics use of DNS.
type dnsServices struct{}

func (d *Daemon) wireDNS(context.Context) error { return nil }

// Package geo finds the country of an IP address in a MaxMind-format file.
package geo

import (
	"cmp"
	"fmt"
	"net/netip"
	"os"
	"sync/atomic"

	"github.com/oschwald/maxminddb-golang/v2"
)

// Countries knows none until it is loaded. It is safe for concurrent use.
type Countries struct {
	lookUp atomic.Pointer[func(netip.Addr) string]
}

// Load replaces what is known by a file's contents, or by nothing for "". The
// file is read whole, so that an update may overwrite it in place.
func (c *Countries) Load(file string) error {
	if file == "" {
		c.lookUp.Store(nil)
		return nil
	}
	data, err := os.ReadFile(file)
	if err != nil {
		return err
	}
	reader, err := maxminddb.OpenBytes(data)
	if err != nil {
		return fmt.Errorf("%s: %w", file, err)
	}
	lookUp := func(address netip.Addr) string {
		// A record that lacks a field, or has it in another form, leaves it empty.
		var nested, flat string
		record := reader.Lookup(address)
		_ = record.DecodePath(&nested, "country", "iso_code")
		_ = record.DecodePath(&flat, "country_code")
		return cmp.Or(nested, flat)
	}
	c.lookUp.Store(&lookUp)
	return nil
}

// Of returns the ISO code for an address, which may have a port, or "".
func (c *Countries) Of(text string) string {
	address, err := netip.ParseAddr(text)
	if err != nil {
		withPort, _ := netip.ParseAddrPort(text)
		address = withPort.Addr()
	}
	lookUp := c.lookUp.Load()
	if lookUp == nil || !address.IsValid() {
		return ""
	}
	return (*lookUp)(address.Unmap())
}

package history

import (
	"cmp"
	"fmt"
	"net/netip"
	"regexp"
	"strings"

	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/secrets"
)

const (
	removed          = "[removed]"
	maxDeviceIDBytes = 255
	maxTraitChars    = 64
	// minAgentBytes spares a User-Agent so short that it is only a browser's name.
	minAgentBytes = 12
)

var (
	countryCode = regexp.MustCompile(`^[A-Za-z]{2}$`)
	ipv4        = regexp.MustCompile(`\d{1,3}(\.\d{1,3}){3}`)
	ipv6Like    = regexp.MustCompile(`[[:xdigit:]]*:[[:xdigit:]]*:[[:xdigit:]:]*`)
)

// anonymise returns what may be kept of a device. It refuses nothing, since an
// odd device must not stop a sign-in.
func (s *Service) anonymise(given *api.LoggedDevice) *api.LoggedDevice {
	if given == nil {
		return nil
	}
	kept := &api.LoggedDevice{
		ID:         given.ID,
		RemoteZone: cmp.Or(country(given.RemoteZone), country(s.options.Countries.Of(given.RemoteAddr))),
		// These are not searched for addresses, which version numbers look like.
		Browser: fmt.Sprintf("%.*s", maxTraitChars, withoutDevice(given.Browser, given)),
		OS:      fmt.Sprintf("%.*s", maxTraitChars, withoutDevice(given.OS, given)),
		Mobile:  given.Mobile,
	}
	if withoutDevice(kept.ID, given) != kept.ID {
		// Even a digest would give an address away, since there are so few.
		kept.ID = ""
	} else if len(kept.ID) > maxDeviceIDBytes {
		kept.ID = secrets.Digest(kept.ID)
	}
	if *kept == (api.LoggedDevice{}) {
		return nil
	}
	return kept
}

func country(zone string) string {
	if !countryCode.MatchString(zone) {
		return ""
	}
	return strings.ToUpper(zone)
}

// withoutDevice takes the device's own address and User-Agent out of a text.
func withoutDevice(text string, device *api.LoggedDevice) string {
	if device == nil {
		return text
	}
	if len(device.UserAgent) >= minAgentBytes {
		text = strings.ReplaceAll(text, device.UserAgent, removed)
	}
	address := device.RemoteAddr
	if withPort, err := netip.ParseAddrPort(address); err == nil {
		address = withPort.Addr().String()
	}
	if strings.ContainsAny(address, ".:") {
		text = strings.ReplaceAll(text, address, removed)
	}
	return text
}

// withoutAddresses takes whatever reads as an IP address out of a text.
func withoutAddresses(text string) string {
	return ipv6Like.ReplaceAllStringFunc(ipv4.ReplaceAllString(text, removed), func(run string) string {
		// The run may have a port at its end, or the last letters of a word at its start.
		if strings.Count(run, ":") >= 7 || strings.Contains(run, "::") && strings.ContainsAny(run, "0123456789") {
			return removed
		}
		return run
	})
}

func storedTraits(d *api.LoggedDevice) *backend.DeviceTraits {
	if d == nil {
		return nil
	}
	return &backend.DeviceTraits{ID: d.ID, Country: d.RemoteZone, Browser: d.Browser, OS: d.OS, Mobile: d.Mobile}
}

func viewTraits(d *backend.DeviceTraits) *api.LoggedDevice {
	if d == nil {
		return nil
	}
	return &api.LoggedDevice{ID: d.ID, RemoteZone: d.Country, Browser: d.Browser, OS: d.OS, Mobile: d.Mobile}
}

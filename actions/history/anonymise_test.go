package history

import (
	"strings"
	"testing"

	"accountserver/api"
	"accountserver/internal/geo"
)

func TestAddressesLeaveAMessage(t *testing.T) {
	for given, want := range map[string]string{
		"from 192.0.2.7:443.":          "from [removed]:443.",
		"[2001:db8::1]:443":            "[[removed]]:443",
		"ip=2001:db8:0:0:0:0:0:1, tls": "ip=[removed], tls",
		"::ffff:192.0.2.7":             "::ffff:[removed]",
		"at 12:30:45 by Auth::Basic":   "at 12:30:45 by Auth::Basic",
	} {
		if got := withoutAddresses(given); got != want {
			t.Errorf("%q: got %q, want %q", given, got, want)
		}
	}
}

func TestADeviceKeepsNoAddressInAnyField(t *testing.T) {
	const agent = "Mozilla/5.0 (X11; Linux)"
	s := &Service{options: Options{Countries: new(geo.Countries)}}
	got := s.anonymise(&api.LoggedDevice{
		ID: "192.0.2.7-1", RemoteAddr: "192.0.2.7:80", RemoteZone: "192.0.2.7", UserAgent: agent, Browser: agent, OS: "Linux 6.1.0.2",
	})
	if want := (api.LoggedDevice{Browser: removed, OS: "Linux 6.1.0.2"}); *got != want {
		t.Errorf("got %+v", got)
	}
	if got := s.anonymise(&api.LoggedDevice{ID: strings.Repeat("x", 4000), OS: strings.Repeat("é", 99)}); len(got.ID) != 64 || len(got.OS) != 128 {
		t.Errorf("got %+v", got)
	}
}

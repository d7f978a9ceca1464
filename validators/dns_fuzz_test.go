package validators

import (
	"strings"
	"testing"
)

func FuzzDNSValue(f *testing.F) {
	for _, value := range []string{
		"", " 192.0.2.1 ", "192.0.2.01", "2001:DB8:0::1", "::ffff:192.0.2.1", "fe80::1%lo", "Bücher.example.", "a..example",
		"010  Mail.example.org.", "0 .", "65536 mail.example.org", `v=spf1 "a" \`, "a\nb", "\xff", strings.Repeat("a", 5000),
	} {
		f.Add(value)
	}
	f.Fuzz(func(t *testing.T, value string) {
		for _, recordType := range []string{"A", "AAAA", "CNAME", "MX", "TXT"} {
			canonical, err := DNSValue(recordType, value)
			if err != nil {
				continue
			}
			if canonical == "" || strings.ContainsAny(canonical, "\x00\r\n") {
				t.Errorf("%s %q became %q", recordType, value, canonical)
			}
			if again, err := DNSValue(recordType, canonical); err != nil || again != canonical {
				t.Errorf("%s %q became %q, and then %q, %v", recordType, value, canonical, again, err)
			}
		}
	})
}

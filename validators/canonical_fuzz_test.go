package validators

import (
	"strings"
	"testing"
	"unicode/utf8"
)

// FuzzCanonicalForm wants what was stored to be accepted again as it is, which
// an export and its import need, and a name to be found as it was typed.
func FuzzCanonicalForm(f *testing.F) {
	for _, text := range []string{
		"", " Mira.Voss@Example.org ", "RENE\u0301@BU\u0308CHER。example", "ΝΊΚΟΣ", "ΚΩΣ*", "I\u0307pek", "straße", "ａlice", "a\xffb",
		"ida@xn--bcher-kva.*", "Weiß@faß.de", "*.Example.org.", "./blog//my html/", "HTTPS://Bücher.example:8443/A?b=c#d", "http://[2001:db8::1]/", "pt_BR",
	} {
		f.Add(text)
	}
	v := testValidator
	lookedUp := map[string]canonicaliser{"Username": v.Username, "ContactAddress": ContactAddress, "MailAddress": v.MailAddress}
	others := map[string]canonicaliser{
		"Domain": Domain, "DNSName": DNSName, "Pattern": Pattern, "SiteName": v.SiteName, "LoginName": v.LoginName, "DatabaseName": v.DatabaseName,
		"Label": Label, "ID": ID, "WebPath": v.WebPath, "Maildir": Maildir, "SiteURL": SiteURL, "Text": shortText, "Lang": Lang,
		"CertificateHost": CertificateHost, "SSHName": SSHName, "SSHHost": SSHHost, "Fingerprint": Fingerprint,
	}
	f.Fuzz(func(t *testing.T, text string) {
		for _, checks := range []map[string]canonicaliser{lookedUp, others} {
			for name, check := range checks {
				canonical, err := check(text)
				if err != nil {
					continue
				}
				if !utf8.ValidString(canonical) || strings.ContainsAny(canonical, "\x00\r\n") {
					t.Errorf("%s made %+q of %+q", name, canonical, text)
				}
				if again, err := check(canonical); err != nil || again != canonical {
					t.Errorf("%s made %+q of %+q, and then %+q, %v", name, canonical, text, again, err)
				}
				if lookedUp[name] != nil && Fold(text) != canonical {
					t.Errorf("%s stores %+q as %+q, which is looked up as %+q", name, text, canonical, Fold(text))
				}
			}
		}
	})
}

package validators

import (
	"math/rand/v2"
	"strings"
	"testing"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// samples returns the same awkward strings on every run: pieces on which
// letter case, normal forms, IDNA and path cleaning disagree, in the frames of
// the values that the package checks.
func samples() []string {
	pieces := []string{
		"a", "B", "ida", "s", "ss", "i", "I", "J", "7", "en", "US", "x", "u", ".", "..", "-", "_", "+", "@", "*", "/", " ", "%2f", "#", "?", ":",
		"é", "E\u0301", "\u0301", "\u0307", "\u030c", "\u0345", "ß", "ẞ", "İ", "ı", "ſ", "\u212a", "\u212b", "Σ", "σ", "ς", "ΐ", "ᾼ", "ǅ", "Ꭰ", "Ⴀ",
		"ａ", "ﬁ", "。", "＠", "山", "\u1100", "\u1161", "א", "\u00a0", "\u00ad", "\u200d", "\u2000", "\x00", "\xff", "xn--", "xn--bcher-kva",
	}
	frames := [][2]string{
		{"", ""}, {"a", "z"}, {"", "@Example.org"}, {"ida@", ".example"}, {"ida@a.", ""}, {"", ".example"},
		{"https://", "/"}, {"http://example.org/", ""}, {"/srv/www/", ""}, {"en-", ""},
	}
	random := rand.New(rand.NewPCG(1, 2))
	all := make([]string, 10_000)
	for i := range all {
		frame := frames[random.IntN(len(frames))]
		s := frame[0]
		for range 1 + random.IntN(4) {
			s += pieces[random.IntN(len(pieces))]
		}
		all[i] = s + frame[1]
	}
	return all
}

func TestCanonicalisersAreIdempotent(t *testing.T) {
	v, inputs := testValidator, samples()
	for name, check := range map[string]canonicaliser{
		"Fold": fold, "Pattern": Pattern, "Username": v.Username, "ContactAddress": ContactAddress,
		"MailAddress": v.MailAddress, "Domain": Domain, "SiteName": v.SiteName, "LoginName": v.LoginName,
		"DatabaseName": v.DatabaseName, "WebPath": v.WebPath, "Maildir": Maildir, "SiteURL": SiteURL, "Label": Label,
		"Text": shortText, "Lang": Lang, "AttributeName": AttributeName, "AttributeValue": AttributeValue, "ID": ID,
	} {
		t.Run(name, func(t *testing.T) {
			accepted := 0
			for _, in := range inputs {
				once, err := check(in)
				if err != nil {
					continue
				}
				accepted++
				if twice, err := check(once); err != nil || twice != once {
					t.Fatalf("%+q gave %+q, and then %+q, %v", in, once, twice, err)
				}
			}
			if accepted < 10 {
				t.Errorf("only %d samples were accepted", accepted)
			}
		})
	}
}

func TestFoldFindsWhatWasAccepted(t *testing.T) {
	v := testValidator
	for _, in := range samples() {
		for _, check := range []canonicaliser{v.Username, ContactAddress, v.MailAddress, v.SiteName, v.LoginName, v.DatabaseName, Label} {
			stored, err := check(in)
			if err != nil {
				continue
			}
			for _, typed := range []string{in, norm.NFD.String(in), " " + stored + " "} {
				if got := Fold(typed); got != stored {
					t.Fatalf("%+q is stored as %+q, but %+q is looked up as %+q", in, stored, typed, got)
				}
			}
		}
	}
}

func TestDifferentUsernamesDifferInLDAP(t *testing.T) {
	inputs := samples()
	for r := range rune(0x2000) { // the alphabets with the most irregular cases
		inputs = append(inputs, "a"+string(r)+"z", "a"+string(unicode.ToUpper(r))+"z")
	}
	for server, match := range map[string]func(string) string{
		"OpenLDAP": func(s string) string { return norm.NFKC.String(strings.ToLower(s)) },
		"RFC 4518": func(s string) string { return norm.NFKC.String(cases.Fold().String(s)) },
	} {
		seen := map[string]string{}
		for _, in := range inputs {
			name, err := testValidator.Username(in)
			if err != nil {
				continue
			}
			if !norm.NFKC.IsNormalString(name) {
				t.Fatalf("%+q is not in NFKC", name)
			}
			key := match(name)
			if other, ok := seen[key]; ok && other != name {
				t.Fatalf("%+q and %+q are one name in %s", name, other, server)
			}
			seen[key] = name
		}
	}
}

package validators

import (
	"strings"
	"testing"
)

func TestUserLabel(t *testing.T) {
	for _, name := range []string{"mira", "j-smith", "42", "one--two", strings.Repeat("a", 63)} {
		if label := UserLabel(name); label != name {
			t.Errorf("%s got %s", name, label)
		}
	}
	if label := UserLabel("j.smith"); label != "j-smith--wm5fgwusxw7qwr7j" {
		t.Errorf("a published label changed to %s", label)
	}
	owners := map[string]string{}
	for _, name := range []string{
		"j.smith", "j-smith", "jsmith", "j_smith", "j+smith", "j@smith.org", UserLabel("j.smith"),
		"rené", "renè", "李雷", "韩梅", "xn--ren-dma", "xné", strings.Repeat("a", 64), strings.Repeat("a", 65), strings.Repeat("a.", 40) + "a",
	} {
		label := UserLabel(name)
		if !IsDNSLabel(label) || label[2:4] == "--" || owners[label] != "" {
			t.Errorf("%s got %s, which is unfit or is %q's", name, label, owners[label])
		}
		owners[label] = name
	}
}

func TestDNSName(t *testing.T) {
	for given, want := range map[string]string{
		" Blog.Mira.Example.com. ": "blog.mira.example.com", "*.bücher.example": "*.xn--bcher-kva.example",
		"Key._DomainKey.example.com": "key._domainkey.example.com", "a_.example.com": "a_.example.com",
		"_a.com": "", "a.b_c": "", "_a..example.com": "", "._a.example.com": "", "_a b.example.com": "", "*.*.example.com": "", "_": "", "_.": "",
		"*." + strings.Repeat("a.", 125) + "co": "", strings.Repeat("_.", 125) + "a.com": "",
	} {
		if got, err := DNSName(given); got != want || (err == nil) != (want != "") {
			t.Errorf("%q gave %q, %v", given, got, err)
		}
	}
}

func TestSRVAndCAAValues(t *testing.T) {
	for _, c := range [][3]string{
		{"SRV", " 010 5  5222 Chat.Example.org. ", "10 5 5222 chat.example.org"}, {"SRV", "0 0 0 .", "0 0 0 ."},
		{"SRV", "0 0 65536 a.example"}, {"SRV", "5222 a.example"}, {"SRV", "0 0 1 a b"},
		{"CAA", "0 ISSUE letsencrypt.org", `0 issue "letsencrypt.org"`}, {"CAA", `128 issue "ca.example; a=b"`, `128 issue "ca.example; a=b"`},
		{"CAA", "256 issue a"}, {"CAA", `0 issue "a" "b"`}, {"CAA", `0 issue a\`}, {"CAA", "0 issue"}, {"CAA", "0 issue é"},
	} {
		if got, err := DNSValue(c[0], c[1]); got != c[2] || (err == nil) != (c[2] != "") {
			t.Errorf("%s %q gave %q, %v", c[0], c[1], got, err)
		}
	}
}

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

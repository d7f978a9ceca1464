package validators

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"
)

var testValidator = New(Rules{
	ForbiddenUsernames: []string{" Admin ", "Jose\u0301", "ＷＷＷ", "Boss@Bücher.example"},
	ForbiddenPasswords: []string{"Password1", "straßenbahn", "cafe\u0301 au lait"},
	AvailableDomains:   []string{"Example.org.", "bücher.example"},
	WebsiteRootDir:     "/srv/www/",
	AvailableShards:    map[string][]string{"web": {"1", "2"}, "email": {"Mx1"}},
	AllowedShards:      map[string][]string{"web": {"1", "2", "3"}},
})

type canonicaliser func(string) (string, error)

func shortText(s string) (string, error) { return Text(s, 10) }

func accepts(t *testing.T, check canonicaliser, want string, inputs ...string) {
	t.Helper()
	for _, in := range append(inputs, want) {
		if got, err := check(in); err != nil || got != want {
			t.Errorf("%+q gave %+q, %v; want %+q", in, got, err, want)
		}
	}
}

// refuses checks that each input fails with a message that holds reason.
func refuses(t *testing.T, check canonicaliser, reason string, inputs ...string) {
	t.Helper()
	for _, in := range inputs {
		if got, err := check(in); err == nil || got != "" || !strings.Contains(err.Error(), reason) {
			t.Errorf("%+q gave %+q, %v; want an error with %q", in, got, err, reason)
		}
	}
}

func fold(s string) (string, error) { return Fold(s), nil }

func TestLetterCaseAndOuterSpacesMakeOneAccount(t *testing.T) {
	for _, check := range []canonicaliser{fold, testValidator.Username, ContactAddress, testValidator.MailAddress} {
		accepts(t, check, "mira.voss@example.org", "Mira.Voss@Example.org", "mira.voss@example.org ", "\u00a0MIRA.VOSS@EXAMPLE.ORG.\n")
	}
}

func TestAccentsCountButTheirEncodingDoesNot(t *testing.T) {
	for _, check := range []canonicaliser{fold, testValidator.Username, ContactAddress} {
		accepts(t, check, "rene@example.org")
		accepts(t, check, "ren\u00e9@example.org", "rene\u0301@example.org", "RENE\u0301@example.org")
	}
}

func TestAnInternationalDomainAndItsPunycodeAreOneMailbox(t *testing.T) {
	for _, check := range []canonicaliser{fold, Pattern, testValidator.Username, ContactAddress, testValidator.MailAddress} {
		accepts(t, check, "ida@xn--bcher-kva.example", "ida@bücher.example", "Ida@BU\u0308CHER。example", "ida@XN--BCHER-KVA.example")
	}
}

func TestUsername(t *testing.T) {
	check := testValidator.Username
	for _, name := range []string{"j.smith", "a_b-c+d", "007", "山田太郎", "हिन्दी", "ışık", "o'neil@example.org", strings.Repeat("é", 64)} {
		accepts(t, check, name)
	}
	accepts(t, check, "νίκος", "ΝΊΚΟΣ", "Νίκος", "νίκοσ")
	accepts(t, check, "ipek", "İpek", "I\u0307pek")
	refuses(t, check, "empty", "", " ")
	refuses(t, check, "at least 3 characters", "ab", "山田")
	refuses(t, check, "at most 64 characters", strings.Repeat("a", 65))
	refuses(t, check, "240 bytes", strings.Repeat("𠀀", 61))
	refuses(t, check, "only letters", "a b c", "a/b", `a\b`, "a*b", "a,b", "a\x00b", "a\xffb", "a\u200bb", "a\u3164b",
		"ab\ufe0fc", "a\u034fb", "\u0301abc", "a.\u0301b", "😀😀😀", "a/b@example.org", "a*@example.org")
	refuses(t, check, "start", ".abc", "abc-", "...", "-a@example.org")
	refuses(t, check, "variant", "ａlice", "ﬁona", "straße", "ſam", "ａ@example.org")
	refuses(t, check, "reserved", "ADMIN", "admin@example.org", "JOS\u00c9", "www", "boss@xn--bcher-kva.example")
}

func TestContactAddress(t *testing.T) {
	accepts(t, ContactAddress, "o'neil+news@example.org")
	accepts(t, ContactAddress, "weiß@xn--fa-hia.de", "Weiß@faß.de")
	refuses(t, ContactAddress, "plain email address", "ida", "ida@", "@example.org", "Ida <ida@example.org>",
		`"ida"@example.org`, "a@example.org,b@example.org", "a b@example.org", "a\r\nb@example.org", "a\u200b@example.org")
	refuses(t, ContactAddress, "dot", ".a@example.org", "a.@example.org", "a..b@example.org")
	refuses(t, ContactAddress, "has a domain that", "a@localhost", "a@[192.0.2.1]", "a@ example.org", "a@example.org..")
	refuses(t, ContactAddress, "254 bytes", strings.Repeat("a", 243)+"@example.org")
}

func TestMailAddress(t *testing.T) {
	check := testValidator.MailAddress
	refuses(t, check, "sub-address", "a+b@example.org")
	refuses(t, check, "only a-z", "rené@example.org", "a/b@example.org", "a|b@example.org")
	refuses(t, check, "start", "-a@example.org", ".a@example.org", "..@example.org")
	refuses(t, check, "at most 64", strings.Repeat("a", 65)+"@example.org")
	refuses(t, check, "reserved", "Admin@example.org", "boss@bücher.example")
	refuses(t, check, "available domains", "a@example.com", "a@sub.example.org")
	refuses(t, New(Rules{}).MailAddress, "available_domains", "a@example.org")
}

func TestDomain(t *testing.T) {
	accepts(t, Domain, "xn--bcher-kva.example", " Bücher.Example. ", "bücher．example。")
	accepts(t, Domain, "r3---a.4chan.example")
	refuses(t, Domain, "two labels", "localhost", "org.")
	refuses(t, Domain, "IP address", "192.0.2.1", "127.1", "127.0.0.0x1", "１２７.０.０.１")
	refuses(t, Domain, "label", "a..org", ".org", "-a.org", "xn--abc-.org", strings.Repeat("a", 64)+".org")
	refuses(t, Domain, "only letters", "a_b.org", "*.example.org", "a/b.org", "::1", "example.org:80")
	refuses(t, Domain, "international", "xn--a.example", "ü\xff.example", "ü／.example")
	refuses(t, Domain, "253", strings.Repeat("a.", 126)+"org", strings.Repeat("ü", 1<<19))
}

func TestCertificateHost(t *testing.T) {
	accepts(t, CertificateHost, "*.xn--bcher-kva.example", "*.Bücher.example.", "*.BU\u0308CHER.example")
	accepts(t, CertificateHost, "web")
	refuses(t, CertificateHost, "host name", "", "a\xffb", "a..b", "a.*.b", "192.0.2.1")
	refuses(t, CertificateHost, "253", strings.Repeat("ü", 1<<19))
}

func TestPattern(t *testing.T) {
	accepts(t, Pattern, "", " ")
	accepts(t, Pattern, "mi*_%", " MI***_% ")
	accepts(t, Pattern, "*@xn--bcher-kva.example", "*@Bücher.example")
	accepts(t, Pattern, "ida@xn--bcher-kva.*", "ida@bücher.*")
	accepts(t, Pattern, "*ος", "*ΟΣ")
	accepts(t, Pattern, "κωσ*", "ΚΩΣ*")
	accepts(t, ResourcePattern, "*.xn--bcher-kva.example", "*.Bücher.example")
	accepts(t, ResourcePattern, "xn--bcher-kva.example", "bücher.example.")
	accepts(t, ResourcePattern, "j.smith@xn--bcher-kva.*", "J.Smith@bücher.*")
	accepts(t, ResourcePattern, "my_blog.*", "My_Blog.*")
	refuses(t, Pattern, "wildcards", strings.Repeat("a*", 9))
	refuses(t, Pattern, "bytes", strings.Repeat("a", 300))
	refuses(t, Pattern, "control", "a\x00*")
}

func TestPlainNames(t *testing.T) {
	v := testValidator
	for _, check := range []canonicaliser{v.SiteName, v.LoginName, v.DatabaseName, Label} {
		accepts(t, check, "my_blog-2", " My_Blog-2 ")
		refuses(t, check, "must", "", "-a", "..", "a/b", "a b", "é", "a\x00", strings.Repeat("a", 65))
	}
	for _, check := range []canonicaliser{v.SiteName, v.LoginName, v.DatabaseName} {
		refuses(t, check, "reserved", "Admin")
	}
	refuses(t, v.SiteName, "must", "example.org", strings.Repeat("a", 64))
	accepts(t, v.LoginName, "j.smith@example.org")
	refuses(t, v.LoginName, "dot", "a..b", "a.")
	refuses(t, v.DatabaseName, "reserved", "MySQL", "sys", "root", "information_schema")
	refuses(t, v.DatabaseName, "must", "a.b", strings.Repeat("a", 33))
	accepts(t, ID, "_Ab.9-z")
	refuses(t, ID, "must", "", "a b", "é", "a/b", strings.Repeat("a", 65))
}

func TestPassword(t *testing.T) {
	check := func(s string) (string, error) {
		err := testValidator.Password(s)
		if err == nil {
			return s, nil
		}
		if strings.Contains(err.Error(), s) {
			t.Errorf("the error %q holds the password", err)
		}
		return "", err
	}
	for _, password := range []string{"Blüte€ 19 ok", " 234567 ", strings.Repeat("e\u0301", 128)} {
		accepts(t, check, password)
	}
	refuses(t, check, "at least 8", "1234567", strings.Repeat("e\u0301", 7))
	refuses(t, check, "at most 128", strings.Repeat("a", 129))
	refuses(t, check, "control", "12345678\n", "1234\x005678", "1234\u00855678")
	refuses(t, check, "UTF-8", "12345678\xff")
	refuses(t, check, "guess", "PASSWORD1", "ｐassword1", "STRASSENBAHN", "CAF\u00c9 AU LAIT")
}

func TestPaths(t *testing.T) {
	v := testValidator
	accepts(t, v.WebPath, "/srv/www/blog/my html", "blog/my html", "./blog//my html/", "/srv/www/./blog/my html")
	refuses(t, v.WebPath, "under website_root_dir", "/srv/www", "/srv/www/", ".", "/srv/www2/a", "/etc")
	refuses(t, New(Rules{}).WebPath, "website_root_dir", "/a", "a")
	accepts(t, New(Rules{WebsiteRootDir: "/"}).WebPath, "/a", "a")
	accepts(t, Maildir, "example.org/ida", "example.org//ida/")
	accepts(t, Maildir, "/var/mail/ida")
	for _, check := range []canonicaliser{v.WebPath, Maildir} {
		refuses(t, check, "must", "", "/", ".", "../a", "a/../b", "a/.. /", `a\..\b`, "a\nb", strings.Repeat("a", 1025))
	}
	for _, segments := range [][]string{{"blog", "html"}, {"..", "/blog", "", "html/"}} {
		if got := v.UnderWebRoot(segments...); got != "/srv/www/blog/html" {
			t.Errorf("UnderWebRoot(%q) = %q", segments, got)
		}
	}
}

func TestSiteURL(t *testing.T) {
	accepts(t, SiteURL, "https://xn--bcher-kva.example:8443/A?b=c", " HTTPS://Bücher.example:8443/A?b=c")
	accepts(t, SiteURL, "http://[2001:db8::1]:8080/")
	refuses(t, SiteURL, "http or https", "", "example.org", "javascript:alert(1)", "ftp://example.org", "https:///a", "https://a/b c", "https://a<b/")
	refuses(t, SiteURL, "password", "https://ida:secret@example.org/", "https://ida@example.org/")
	refuses(t, SiteURL, "port", "https://example.org:65536/")
}

func TestTextAndAttributes(t *testing.T) {
	accepts(t, shortText, "", "  ")
	accepts(t, shortText, "Ren\u00e9 Voß ✓", " Rene\u0301 Voß ✓\n")
	accepts(t, shortText, "می\u200cرود") // Persian needs the non-joiner
	refuses(t, shortText, "must", "a\nb", "a\tb", "a\u2028b", "a\u202eb", "a\u2066b", "\xff", "12345678901")
	accepts(t, Lang, "")
	accepts(t, Lang, "pt-BR", "pt_BR", " PT-br ")
	accepts(t, Lang, "tl")
	refuses(t, Lang, "language tag", "e", "en US", "portuguese", "en-", "日本語")
	accepts(t, AttributeName, "Cost Centre")
	refuses(t, AttributeName, "must", "", " a", "a ", "a\x00", strings.Repeat("é", 65))
	accepts(t, AttributeValue, "")
	accepts(t, AttributeValue, " Rene\u0301 ")
	refuses(t, AttributeValue, "must", "a\n", "\xff", strings.Repeat("é", 513))
}

func TestRoles(t *testing.T) {
	given := []string{"b", " a", "B", "b"}
	if got, err := Roles(given); err != nil || !slices.Equal(got, []string{"B", "a", "b"}) || given[1] != " a" {
		t.Errorf("got %q, %v, and the argument became %q", got, err, given)
	}
	var many []string
	for i := range 101 {
		many = append(many, fmt.Sprint(i))
	}
	for _, roles := range [][]string{{""}, {"a\x00"}, {strings.Repeat("a", 65)}, many} {
		if _, err := Roles(roles); err == nil {
			t.Errorf("%q was accepted", roles)
		}
	}
}

func TestTime(t *testing.T) {
	got, err := Time(time.Date(2030, 1, 2, 3, 4, 5, 6_999_999, time.FixedZone("", 3600)))
	if err != nil || got.Format(time.RFC3339Nano) != "2030-01-02T02:04:05.006Z" {
		t.Errorf("got %v, %v", got, err)
	}
	for _, bad := range []time.Time{{}, time.Unix(0, 999), time.Date(9999, 12, 31, 23, 30, 0, 0, time.FixedZone("", -3600))} {
		if _, err := Time(bad); err == nil {
			t.Errorf("%v was accepted", bad)
		}
	}
}

func TestUID(t *testing.T) {
	if lowest, highest := testValidator.UIDRange(); lowest != 1000 || highest != math.MaxInt32 {
		t.Errorf("the default range is %d to %d", lowest, highest)
	}
	v := New(Rules{MinUID: 10, MaxUID: 20})
	for uid, want := range map[int64]bool{-1: false, 9: false, 10: true, 20: true, 21: false} {
		if err := v.UID(uid); (err == nil) != want {
			t.Errorf("UID(%d) = %v", uid, err)
		}
	}
}

func TestShards(t *testing.T) {
	of := func(service string) canonicaliser {
		return func(s string) (string, error) { return testValidator.Shard(service, s) }
	}
	accepts(t, of("web"), "3", " 3")
	accepts(t, of("email"), "Mx1", "mx1")
	accepts(t, of("user"), "host7", "Host7")
	refuses(t, of("web"), "one of: 1, 2, 3", "4", "")
	refuses(t, of("db"), "setting shards", "1")

	picked := map[string]int{}
	for i := range 1000 {
		picked[testValidator.PickShard("web", fmt.Sprint("site", i))]++
	}
	if len(picked) != 2 || picked["1"] < 450 || picked["2"] < 450 {
		t.Errorf("1,000 sites went to %v", picked)
	}
	if got := testValidator.PickShard("db", "site"); got != "" {
		t.Errorf("a service with no shards got %q", got)
	}
}

func TestAValidatorKeepsItsOwnCopyOfTheRules(t *testing.T) {
	shards := map[string][]string{"web": {"1"}}
	v := New(Rules{AvailableShards: shards})
	shards["web"][0] = "2"
	if got := v.PickShard("web", "site"); got != "1" {
		t.Errorf("got %q", got)
	}
}

func TestPlainLookupsDoNotAllocate(t *testing.T) {
	const name = "mira.voss@example.org"
	for label, check := range map[string]canonicaliser{"Fold": fold, "Pattern": Pattern, "Username": testValidator.Username, "MailAddress": testValidator.MailAddress} {
		if n := testing.AllocsPerRun(10, func() { _, _ = check(name) }); n != 0 {
			t.Errorf("%s allocates %v times", label, n)
		}
	}
}

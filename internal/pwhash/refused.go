package pwhash

import (
	"errors"
	"regexp"
)

func unsupported(scheme string) error { return errors.New(scheme + " is not supported") }

// refusedForms names the forms that are known, and not verified.
var refusedForms = []struct {
	form *regexp.Regexp
	name string
}{
	{regexp.MustCompile(`^_[./0-9A-Za-z]{19}$`), "BSDi's DES crypt"},
	{regexp.MustCompile(`^\$md5,`), "Sun's MD5 crypt"},
	{regexp.MustCompile(`^\$gy\$`), "gost-yescrypt"},
	{regexp.MustCompile(`^\$sm3y?\$`), "SM3 crypt"},
	{regexp.MustCompile(`^(\$p5k2\$|grub\.pbkdf2)`), "PBKDF2 in the form of $p5k2$ or of GRUB"},
	{regexp.MustCompile(`^\$A\$\d`), "MySQL's caching_sha2_password"},
	{regexp.MustCompile(`^AQAAAA[\w+/]{40}`), "the hash of ASP.NET Identity"},
}

// refusedTags says why a {SCHEME} that is known cannot be verified.
var refusedTags = map[string]string{
	"SASL":       "{SASL} is no hash: another server checks this user's password",
	"KERBEROS":   "{KERBEROS} is no hash: another server checks this user's password",
	"K5KEY":      "{K5KEY} is no hash: another server checks this user's password",
	"RADIUS":     "{RADIUS} is no hash: another server checks this user's password",
	"UNIX":       "{UNIX} is no hash: the host checks this user's password",
	"DIGEST-MD5": "DIGEST-MD5 is not supported: it covers the user's name and realm too",
	"LANMAN":     "LAN Manager's hash is not supported: it ignores letter case, and covers only 14 characters of a password",
	"OTP":        "{OTP} is not supported: it holds one-time passwords",
	"SKEY":       "{SKEY} is not supported: it holds one-time passwords",
	"RPA":        "{RPA} is not supported",
	"NS-MTA-MD5": "{NS-MTA-MD5} is not supported",

	"GOST_YESCRYPT": "gost-yescrypt is not supported",
}

// whyUnknown names the scheme of a hash that no layout reads, if it can.
func whyUnknown(hash string) error {
	for _, refused := range refusedForms {
		if refused.form.MatchString(hash) {
			return unsupported(refused.name)
		}
	}
	return errUnknown
}

// either returns a digest that matches what a or b does, for a form that two
// systems use for different algorithms. It is always upgraded.
func either(a, b digest) digest {
	first := a.match
	a.kdf, a.memory, a.slow = nil, max(a.memory, b.memory), a.slow || b.slow
	a.match = func(password []byte) bool { return first(password) || b.match(password) }
	return a
}

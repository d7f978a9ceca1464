package pwhash

import (
	"errors"
	"strings"
)

var (
	errUnknown = errors.New("unknown or unsupported password hash scheme")
	errTooLong = errors.New("the hash is too long")
)

// layouts are the self-describing forms. No prefix begins another.
var layouts = []struct {
	prefix string
	parse  func(hash string) (digest, error)
}{
	{"$argon2", parseArgon2},
	{"argon2$", parseDjangoArgon2},
	{"$7$", parseCryptScrypt},
	{"$scrypt$", parsePasslibScrypt},
	{"$s$", parseHexScrypt},
	{"scrypt$", parseDjangoScrypt},
	{"scrypt:", parseWerkzeugScrypt},
	{"$y$", parseYescrypt},
	{"$2", parseBcrypt},
	{"bcrypt$", parseDjangoBcrypt},
	{"bcrypt_sha256$", parseDjangoBcryptSHA256},
	{"$bcrypt-sha256$", parsePasslibBcryptSHA256},
	{"$1$", parseMD5Crypt},
	{"$apr1$", parseMD5Crypt},
	{"$5$", parseSHACrypt},
	{"$6$", parseSHACrypt},
	{"$md5-crypt$", parseNamedCrypt},
	{"$sha256-crypt$", parseNamedCrypt},
	{"$sha512-crypt$", parseNamedCrypt},
	{"$md4$", parsePatterned},
	{"$md5$", parsePatterned},
	{"$sha1$", parsePatterned},
	{"$sha256$", parsePatterned},
	{"$sha512$", parsePatterned},
	{"$md5salted-", parseSaltedMD5},
	{"$hmac-", parseHMAC},
	{"$firescrypt$", parseFirebaseScrypt},
	{"$P$", parsePhpass},
	{"$H$", parsePhpass},
	{"$S$", parsePhpass},
	{"U$P$", parsePhpass},
	{"U$H$", parsePhpass},
	{"U$S$", parsePhpass},
	{"$wp$", parseWordPress},
	{"1|$", parseNextcloud},
	{"2|$", parseNextcloud},
	{"3|$", parseNextcloud},
	{":", parseMediaWiki},
	{"$3$", parseNT},
	{"$NT$", parseNT},
	{"sambaNTPassword: ", parseNT},
	{"ipaNTHash: ", parseNT},
	{"$pbkdf2", parseModularPBKDF2},
	{"pbkdf2_", parseDjangoPBKDF2},
	{"pbkdf2:", parseWerkzeugPBKDF2},
	{"$stormpath1$", parseStormpath},
	{"$stormpath-pbkdf2$", parseStormpathPBKDF2},
	{"md5$", parseDjangoDigest},
	{"sha1$", parseDjangoDigest},
}

// parse reads a hash in any accepted form. Its errors never quote the hash.
func parse(hash string) (d digest, err error) {
	if len(hash) > maxInputLength {
		return digest{}, errTooLong
	}
	if tag, body, ok := cutTag(hash); ok {
		d, err = parseTagged(tag, body)
	} else {
		d, err = parseBare(hash)
	}
	if err == nil && len(d.stored) > maxStoredLength {
		return digest{}, errTooLong
	}
	return d, err
}

// parseBare reads a hash that has no {SCHEME}.
func parseBare(hash string) (digest, error) {
	switch {
	case hash == "":
		return digest{}, errors.New("the hash is empty")
	case len(hash) == 41 && hash[0] == '*' && unhex(hash[1:]) != nil:
		return digest{}, unsupported("MySQL's PASSWORD()")
	case hash[0] == '!' || hash[0] == '*':
		return digest{}, errors.New("the hash is marked as locked, so no password can match it")
	case strings.ContainsFunc(hash, func(r rune) bool { return r < ' ' || r > '~' }):
		return digest{}, errors.New("the hash holds a character that is not printable ASCII")
	case startsWithCount(hash):
		return digest{}, errors.New("the hash does not name its scheme: it needs the algorithm " +
			"PBKDF2_HMAC_SHA_256 or STORMPATH_PBKDF2_DOUBLE_HASH")
	case len(hash) == 13 && isCryptText(hash):
		return digest{}, errors.New("DES crypt is not supported: it covers only 8 characters of a password")
	}
	for _, l := range layouts {
		if strings.HasPrefix(hash, l.prefix) {
			return l.parse(hash)
		}
	}
	return digest{}, whyUnknown(hash)
}

// startsWithCount reports whether hash begins with a number and "$".
func startsWithCount(hash string) bool {
	count, _, found := strings.Cut(hash, "$")
	return found && number(count) >= 0
}

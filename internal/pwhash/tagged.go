package pwhash

import (
	"crypto/md5"
	"errors"
	"strings"
)

// privateTag marks hashes that LDAP has no scheme for. slapd refuses every
// bind against a scheme that it does not know.
const privateTag = "ACCOUNTSERVER"

// cutTag splits "{tag}body", and returns the tag in upper case.
func cutTag(hash string) (tag, body string, ok bool) {
	rest, ok := strings.CutPrefix(hash, "{")
	if !ok {
		return "", "", false
	}
	tag, body, ok = strings.Cut(rest, "}")
	return strings.ToUpper(tag), body, ok && tag != ""
}

// parseTagged reads the {SCHEME} forms of LDAP and Dovecot.
func parseTagged(tag, body string) (digest, error) {
	name, suffix, _ := strings.Cut(tag, ".")
	var decode func(string) []byte
	switch suffix {
	case "":
	case "HEX":
		decode = unhex
	case "B64", "BASE64":
		decode = unbase64
	default:
		return digest{}, errUnknown
	}

	switch name {
	case "PLAIN", "PLAIN-TRUNC", "CLEAR", "CLEARTEXT":
		return digest{}, errors.New("this is a password in clear text, not a hash: send it as `password`")
	case "MD5":
		// This is also Dovecot's name for MD5 crypt, which is longer than a digest.
		if strings.HasPrefix(body, "$1$") {
			return parseBare(body)
		} else if decode != nil && len(decode(body)) > md5.Size {
			return parseBare(string(decode(body)))
		}
	case "NT", "NTLM", "NTHASH", "MD4", "PLAIN-MD4":
		return parseTaggedMD4(name[0] == 'N', body, decode)
	case "CRAM-MD5", "HMAC-MD5":
		return parseCRAMMD5(body, decode)
	}
	if s, ok := simpleSchemes[name]; ok {
		return s.parse(body, decode)
	}

	if decode != nil {
		text := decode(body)
		if text == nil {
			return digest{}, errors.New("the hash is not in the encoding that its scheme names")
		}
		body = string(text)
	}
	switch name {
	case "CRYPT", "DES-CRYPT", "MD5-CRYPT", "SHA256-CRYPT", "SHA512-CRYPT", "BLF-CRYPT", "BCRYPT", "SCRYPT",
		"ARGON2", "ARGON2I", "ARGON2D", "ARGON2ID", privateTag:
		// As in crypt(3), the body's own prefix decides.
		return parseBare(body)
	case "PBKDF2", "PBKDF2-SHA1", "PBKDF2-SHA256", "PBKDF2-SHA512":
		if name == "PBKDF2" && strings.HasPrefix(body, "$1$") {
			return parseDovecotPBKDF2(body)
		}
		return parseModularPBKDF2("$" + strings.ToLower(name) + "$" + body)
	case "PBKDF2_SHA256":
		return parse389PBKDF2(body)
	case "PKCS5S2":
		return parseAtlassianPBKDF2(body)
	case "APR1":
		return parseOpenLDAPMD5Crypt("$apr1$", body)
	case "BSDMD5":
		return parseOpenLDAPMD5Crypt("$1$", body)
	case "SCRAM-SHA-1":
		return parseSCRAM(name, "sha1", body)
	case "SCRAM-SHA-256":
		return parseSCRAM(name, "sha256", body)
	}
	if why, known := refusedTags[name]; known {
		return digest{}, errors.New(why)
	}
	return digest{}, errUnknown
}

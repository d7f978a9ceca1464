package pwhash

import (
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"strings"
	"unicode/utf16"
)

const md4Size = 16

// ntDigest returns the digest of Windows's hash: MD4 of the password in UTF-16. It
// is stored as FreeBSD's crypt(3) writes it.
func ntDigest(key []byte) (digest, error) {
	if len(key) != md4Size {
		return digest{}, malformed("nt")
	}
	return digest{scheme: "nt", stored: "$3$$" + hex.EncodeToString(key), match: func(password []byte) bool {
		var wide []byte
		for _, unit := range utf16.Encode([]rune(string(password))) {
			wide = binary.LittleEndian.AppendUint16(wide, unit)
		}
		return equal(sum(namedHashes["md4"](), wide), key)
	}}, nil
}

// parseNT reads "$3$$hex" and "$NT$hex", and Kanidm's "sambaNTPassword: hex" and "ipaNTHash: base64".
func parseNT(hash string) (digest, error) {
	if encoded, ok := strings.CutPrefix(hash, "ipaNTHash: "); ok {
		return ntDigest(unbase64(strings.NewReplacer("-", "+", "_", "/").Replace(encoded)))
	}
	return ntDigest(unhex(hash[strings.LastIndexAny(hash, "$ ")+1:]))
}

// parseTaggedMD4 reads the body of {NT} and {MD4} under their several names. If
// decode is nil, the length tells hex from base64.
func parseTaggedMD4(isNT bool, body string, decode func(string) []byte) (digest, error) {
	if decode == nil {
		if decode = unbase64; len(body) == 2*md4Size {
			decode = unhex
		}
	}
	if isNT {
		return ntDigest(decode(body))
	}
	return parsePatterned("$md4$" + base64.StdEncoding.EncodeToString(decode(body)))
}

package sso

import (
	"crypto/ed25519"
	"encoding/base64"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

const (
	maxTicketBytes = 32 << 10

	// maxExpiry is the last second of the year 9999, the last that RFC 3339 can write.
	maxExpiry = 253402300799
)

// Strict decoding leaves a ticket two spellings, padded and not.
var (
	padded   = base64.URLEncoding.Strict()
	unpadded = base64.RawURLEncoding.Strict()
)

type claims struct {
	user, service, domain string
	expires               time.Time
	groups                []string
}

// open returns the text of a ticket, once it is known that key signed it.
func open(key ed25519.PublicKey, ticket string) (string, error) {
	if len(key) != ed25519.PublicKeySize {
		return "", errNoKey
	}
	if len(ticket) > maxTicketBytes {
		return "", errTooLong
	}
	ticket = strings.TrimSpace(ticket)
	encoding := unpadded
	if strings.HasSuffix(ticket, "=") {
		encoding = padded
	}
	raw, err := encoding.DecodeString(ticket)
	if err != nil || strings.ContainsAny(ticket, "\r\n") { // the decoder skips line ends
		return "", errEncoding
	}
	if len(raw) < ed25519.SignatureSize {
		return "", errTooShort
	}
	signature, text := raw[:ed25519.SignatureSize], raw[ed25519.SignatureSize:]
	if !ed25519.Verify(key, text, signature) {
		return "", errSignature
	}
	return string(text), nil
}

func parse(text string, nonceFirst bool) (claims, error) {
	// With more fields allowed, a nonce that holds "|" could supply the groups.
	fields := strings.Split(text, "|")
	if len(fields) != 7 {
		return claims{}, errFields
	}
	version, user, service, domain, expiry, groups := fields[0], fields[1], fields[2], fields[3], fields[4], fields[6]
	if nonceFirst {
		expiry = fields[5]
	}
	if version != "4" {
		return claims{}, errVersion
	}
	if strings.TrimSpace(user) == "" || !utf8.ValidString(user) || strings.ContainsFunc(user, unicode.IsControl) {
		return claims{}, errUser
	}
	seconds, err := strconv.ParseUint(expiry, 10, 64)
	if err != nil || seconds > maxExpiry {
		return claims{}, errExpiry
	}
	c := claims{user: user, service: service, domain: domain, expires: time.Unix(int64(seconds), 0).UTC()}
	for group := range strings.SplitSeq(groups, ",") {
		if group != "" {
			c.groups = append(c.groups, group)
		}
	}
	return c, nil
}

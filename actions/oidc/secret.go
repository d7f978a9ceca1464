package oidc

import (
	"crypto/rand"
	"crypto/subtle"
	"fmt"
	"strconv"
	"strings"
	"time"

	"accountserver/internal/secrets"
)

// The prefixes of a grant's secrets, so that each is known for what it is.
const (
	ticketPrefix  = "acot"
	codePrefix    = "acoc"
	accessPrefix  = "acoa"
	refreshPrefix = "acor"

	maxSecretBytes = 200
)

// grantSecret is a ticket, a code, an access token or a refresh token. Its text is
//
//	PREFIX_GRANT_ISSUED_AUTHTIME_FAMILY_RANDOM
//
// It carries the exact times that the store must not keep. They can be believed once
// the digest of the whole text has been found in the grant, and not before.
type grantSecret struct {
	text, grantID    string
	issued, authTime time.Time
	// family is the same in all the refresh tokens of a grant. In the other kinds it is of no use.
	family string
}

// next returns a new secret of the same grant.
func (g grantSecret) next(prefix string, now time.Time) grantSecret {
	if prefix != refreshPrefix || !strings.HasPrefix(g.text, refreshPrefix) {
		g.family = rand.Text()
	}
	g.issued = now
	g.text = secrets.NewToken(fmt.Sprintf("%s_%s_%d_%d_%s_", prefix, g.grantID, now.UnixMilli(), g.authTime.Unix(), g.family))
	return g
}

func parseSecret(prefix, text string) (_ grantSecret, ok bool) {
	if len(text) > maxSecretBytes {
		return grantSecret{}, false
	}
	parts := strings.Split(text, "_")
	if len(parts) != 6 || parts[0] != prefix {
		return grantSecret{}, false
	}
	issued, badIssued := strconv.ParseInt(parts[2], 10, 64)
	authTime, badAuthTime := strconv.ParseInt(parts[3], 10, 64)
	parsed := grantSecret{text: text, grantID: parts[1], issued: time.UnixMilli(issued), authTime: time.Unix(authTime, 0), family: parts[4]}
	return parsed, badIssued == nil && badAuthTime == nil
}

func (g grantSecret) expired(lifetime time.Duration, now time.Time) bool {
	return !now.Before(g.issued.Add(lifetime))
}

// hasDigest is false for the digest "", which stands for no secret.
func hasDigest(secret, digest string) bool {
	return subtle.ConstantTimeCompare([]byte(secrets.Digest(secret)), []byte(digest)) == 1
}

package cluster

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"strings"
	"sync"
	"time"

	"accountserver/internal/secrets"
)

const (
	headerProof     = "Account-Peer-Proof"
	headerChallenge = "Account-Peer-Challenge"
	// challengeLife is how long a challenge is given out. It is taken for twice that.
	challengeLife = 30 * time.Second
)

// proof shows that a request comes from a holder of the secret key. The
// challenge is the receiver's, so a proof is worth nothing on another node,
// after a restart or a minute later, and no clocks have to agree. The nonce
// makes it good once.
type proof struct{ challenge, nonce, digest, mac string }

func bodyDigest(body []byte) string {
	sum := sha256.Sum256(body)
	return hex.EncodeToString(sum[:])
}

func (p proof) sign(keyring *secrets.Keyring, method, path string) string {
	return keyring.MAC("peer request", []byte(method), []byte(path), []byte(p.challenge), []byte(p.nonce), []byte(p.digest))
}

func newProof(keyring *secrets.Keyring, path, challenge, digest string) string {
	p := proof{challenge: challenge, nonce: rand.Text(), digest: digest}
	return strings.Join([]string{p.challenge, p.nonce, p.digest, p.sign(keyring, http.MethodPost, path)}, ".")
}

// proofOf returns a request's proof, if it is signed with the key.
func proofOf(keyring *secrets.Keyring, r *http.Request) (proof, bool) {
	parts := strings.Split(r.Header.Get(headerProof), ".")
	if len(parts) != 4 {
		return proof{}, false
	}
	p := proof{parts[0], parts[1], parts[2], parts[3]}
	return p, hmac.Equal([]byte(p.mac), []byte(p.sign(keyring, r.Method, r.URL.Path)))
}

// challenges remembers the nonces that were used with the last two challenges.
type challenges struct {
	now               func() time.Time
	mutex             sync.Mutex
	current, previous challenge
}

type challenge struct {
	text   string
	made   time.Time
	nonces map[string]bool
}

// spend returns the current challenge, and the status that refuses the proof, or 200.
func (c *challenges) spend(p proof) (current string, status int) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	now := c.now()
	if now.Sub(c.current.made) > challengeLife {
		c.previous, c.current = c.current, challenge{rand.Text(), now, map[string]bool{}}
	}
	for _, known := range [...]challenge{c.current, c.previous} {
		if known.text != p.challenge || now.Sub(known.made) > 2*challengeLife {
			continue
		}
		if known.nonces[p.nonce] {
			return c.current.text, http.StatusConflict
		}
		known.nonces[p.nonce] = true
		return c.current.text, http.StatusOK
	}
	return c.current.text, http.StatusPreconditionFailed
}

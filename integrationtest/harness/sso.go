package harness

import (
	"crypto/ed25519"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"strings"
	"time"
)

// AdminGroup makes the holder of a ticket an administrator.
const AdminGroup = "admins"

const ssoConfig = "sso: {public_key: sso.pub, service: accounts/, domain: example.org, admin_group: " + AdminGroup + "}"

var (
	ssoKey       = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	ssoPublicKey = hex.EncodeToString(ssoKey.Public().(ed25519.PublicKey))
)

// Ticket returns an SSO ticket that is good for an hour of the server's clock.
func (s *Server) Ticket(user string, groups ...string) string {
	return SignTicket(fmt.Sprintf("4|%s|accounts/|example.org|%d|nonce|%s", user, s.Now().Add(time.Hour).Unix(), strings.Join(groups, ",")))
}

// SignTicket signs any text with the key that servers trust.
func SignTicket(text string) string {
	return base64.URLEncoding.EncodeToString(append(ed25519.Sign(ssoKey, []byte(text)), text...))
}

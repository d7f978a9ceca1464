package oidc_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"golang.org/x/oauth2"

	"accountserver/api"
	"accountserver/daemon"
	h "accountserver/integrationtest/harness"
)

func (s *site) publishedKeys() (ids []string) {
	s.t.Helper()
	var set jose.JSONWebKeySet
	h.Check(s.t, json.Unmarshal([]byte(s.send(s.web, http.MethodGet, s.issuer+"/oidc/keys", nil).body), &set))
	for _, key := range set.Keys {
		h.Equal(s.t, "the key is public", key.IsPublic(), true)
		ids = append(ids, key.KeyID)
	}
	return ids
}

func keyOf(t *testing.T, token *oauth2.Token) string {
	parsed, err := jose.ParseSignedCompact(rawIDToken(token), []jose.SignatureAlgorithm{jose.RS256})
	h.Check(t, err)
	return parsed.Signatures[0].Header.KeyID
}

func TestKeysRotateWithOverlap(t *testing.T) {
	t.Parallel()
	const day = 24 * time.Hour
	s := startSite(t, h.SQLite)
	a := s.app(api.OIDCClientCreateRequest{Name: "wiki"})
	first := a.signIn(s.user(api.NewUser{Name: "mira"}))
	signing := func() string { return keyOf(t, a.signIn(s.session("mira"))) }

	_, err := daemon.RotateSecretKey(t.Context(), s.DaemonOptions(), true)
	h.Check(t, err)
	// From here on only the new secret key exists.
	secretKeys, err := os.ReadFile(filepath.Join(s.DataDir, "secret.key"))
	h.Check(t, err)
	lines := strings.Fields(string(secretKeys))
	s.WriteFile("data/secret.key", lines[len(lines)-1]+"\n")
	s.Advance(89*day + time.Hour)
	s.Restart()
	h.Eventually(t, func() error {
		if len(s.publishedKeys()) != 4 {
			return fmt.Errorf("the keys are %v", s.publishedKeys())
		}
		return nil
	})
	h.Equal(t, "the key that signs while the next is announced", signing(), keyOf(t, first))
	s.Advance(day + time.Hour)
	second := a.signIn(s.session("mira"))
	a.verify(second)
	h.Equal(t, "a new key signs", keyOf(t, second) != keyOf(t, first), true)
	h.Equal(t, "the old key is published", slices.Contains(s.publishedKeys(), keyOf(t, first)), true)
	s.Advance(30 * day)
	h.Equal(t, "the old key is published", slices.Contains(s.publishedKeys(), keyOf(t, first)), false)

	h.Equal(t, "the keys after a rotation", len(h.Must(t, s.admin, api.OIDCKeyRotate, api.OIDCKeyRotateRequest{}).Keys), 4)
	h.Equal(t, "a new key signs at once", signing() != keyOf(t, second), true)
	h.Must(t, s.admin, api.OIDCKeyRotate, api.OIDCKeyRotateRequest{RevokeOld: true})
	h.Equal(t, "the keys after a theft", len(s.publishedKeys()), 2)
	a.verify(a.signIn(s.session("mira")))
}

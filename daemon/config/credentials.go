package config

import (
	"crypto/sha256"
	"encoding/base64"
	"net/url"
	"strings"
	"time"

	"accountserver/validators"
)

// CredentialKeys is the top-level keys about signing in.
type CredentialKeys struct {
	// AutoEnableEncryption gives a user a key pair whenever its password is set.
	AutoEnableEncryption bool     `yaml:"auto_enable_encryption"`
	Sessions             Sessions `yaml:"sessions"`
	TOTP                 TOTP     `yaml:"totp"`
	Throttle             Throttle `yaml:"throttle"`
	// WebAuthn is nil where passkeys are off.
	WebAuthn *WebAuthn `yaml:"webauthn"`
}

// Sessions is the sessions section: how long a login session lasts.
type Sessions struct {
	IdleTimeout Duration `yaml:"idle_timeout"`
	Lifetime    Duration `yaml:"lifetime"`
}

func (s *Sessions) setDefaults() { s.IdleTimeout, s.Lifetime = day, 30*day }

func (s *Sessions) check(c *checker) {
	if s.IdleTimeout.Std() < time.Second {
		c.fault("idle_timeout", "must be at least 1s")
	}
	if s.Lifetime.Std() < time.Second {
		c.fault("lifetime", "must be at least 1s")
	}
}

// TOTP is the totp section.
type TOTP struct {
	// Issuer is the name that authenticator apps show.
	Issuer string `yaml:"issuer"`
}

func (t *TOTP) setDefaults() { t.Issuer = "accountserver" }

func (t *TOTP) check(c *checker) {
	if strings.TrimSpace(t.Issuer) == "" || strings.Contains(t.Issuer, ":") {
		c.fault("issuer", "must be a name without a colon")
	}
}

// WebAuthn is the webauthn section: the site that passkeys belong to.
type WebAuthn struct {
	RPID    string   `yaml:"rp_id"`
	RPName  string   `yaml:"rp_name"`
	Origins []string `yaml:"origins"`
}

func (w *WebAuthn) check(c *checker) {
	if w.RPID != "localhost" {
		domain, err := validators.Domain(w.RPID)
		if err != nil {
			c.fault("rp_id", "must be the panel's domain, such as example.org: %v", err)
			return
		}
		w.RPID = domain
	}
	if w.RPName == "" {
		w.RPName = w.RPID
	}
	if len(w.Origins) == 0 {
		w.Origins = []string{"https://" + w.RPID}
	}
	for i, origin := range w.Origins {
		if hash, isApp := strings.CutPrefix(origin, "android:apk-key-hash:"); isApp {
			if digest, err := base64.RawURLEncoding.DecodeString(hash); err != nil || len(digest) != sha256.Size {
				c.fault(indexed("origins", i), "must end in the SHA-256 of the app's signing certificate, in base64url without padding")
			}
			continue
		}
		u, err := url.Parse(origin)
		if err != nil || u.Host == "" || u.Scheme != "https" && u.Scheme != "http" || strings.TrimSuffix(origin, "/") != u.Scheme+"://"+u.Host {
			c.fault(indexed("origins", i), "must be a scheme and a host, such as https://panel.example.org, or android:apk-key-hash:HASH")
		}
	}
}

package config

import (
	"net/url"
	"path"
	"strings"
	"time"

	"accountserver/validators"
)

// OIDCServer is the oidc_provider section, which makes this server an OpenID Connect provider.
type OIDCServer struct {
	Issuer   string `yaml:"issuer"`
	LoginURL string `yaml:"login_url"`
	// LogoutURL may be empty.
	LogoutURL            string   `yaml:"logout_url"`
	AccessTokenLifetime  Duration `yaml:"access_token_lifetime"`
	RefreshTokenLifetime Duration `yaml:"refresh_token_lifetime"`
	KeyLifetime          Duration `yaml:"key_lifetime"`
}

func (o *OIDCServer) setDefaults() {
	o.AccessTokenLifetime, o.RefreshTokenLifetime, o.KeyLifetime = Duration(time.Hour), 30*day, 90*day
}

func (o *OIDCServer) check(c *checker) {
	// Browsers are sent to all three, so they are held to the rules of a client's addresses.
	checkAddress := func(key string, address *string) bool {
		checked, err := validators.RedirectURI(*address, false)
		if *address = checked; err != nil {
			c.fault(key, "%v", err)
		}
		return err == nil
	}
	if checkAddress("issuer", &o.Issuer) {
		parsed, err := url.Parse(o.Issuer)
		if err != nil || strings.ContainsAny(o.Issuer, "?%") || strings.HasSuffix(o.Issuer, "/") || parsed.Path != "" && parsed.Path != path.Clean(parsed.Path) {
			c.fault("issuer", "must have the form https://id.example.org, with no query and no slash at its end")
		}
	}
	checkAddress("login_url", &o.LoginURL)
	if o.LogoutURL != "" {
		checkAddress("logout_url", &o.LogoutURL)
	}
	if o.AccessTokenLifetime < Duration(time.Second) || o.AccessTokenLifetime > day {
		c.fault("access_token_lifetime", "must be between 1s and 1d")
	}
	c.positive("refresh_token_lifetime", o.RefreshTokenLifetime)
	if o.KeyLifetime < 7*day {
		c.fault("key_lifetime", "must be at least 7d")
	}
}

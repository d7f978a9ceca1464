package config

import (
	"cmp"
	"math"
	"path"
	"slices"
	"strings"

	"accountserver/internal/yamlfile"
	"accountserver/validators"
)

const (
	usernameLenCeiling = 200
	passwordLenCeiling = 1024
	// The last 32-bit value means "no user" to the kernel.
	uidCeiling        = math.MaxUint32 - 1
	defaultOwnerLimit = 10
)

var ownerLimitKeys = []string{"email", "list", "web", "dav", "db", "dns", "alias"}

func (cfg *Config) setAccountDefaults() {
	cfg.WebsiteRootDir = "/var/www"
	cfg.MinPasswordLen, cfg.MaxPasswordLen = 8, 128
	cfg.MinUsernameLen, cfg.MaxUsernameLen = 3, 64
	cfg.MinBackendUID = 1000
	cfg.NameHold = 90 * day
	cfg.OwnerLimits = map[string]int{}
	for _, key := range ownerLimitKeys {
		cfg.OwnerLimits[key] = defaultOwnerLimit
	}
}

// checkAccounts covers the top-level keys that say what an account may be.
func (cfg *Config) checkAccounts(c *checker) {
	c.listOrFile("forbidden_usernames", &cfg.ForbiddenUsernames, cfg.ForbiddenUsernamesFile)
	c.listOrFile("forbidden_passwords", &cfg.ForbiddenPasswords, cfg.ForbiddenPasswordsFile)
	cfg.AvailableDomains = canonicalDomains(c, "available_domains", cfg.AvailableDomains)

	// The sites live on other hosts, so this is not a Path and need not exist here.
	if !path.IsAbs(cfg.WebsiteRootDir) {
		c.fault("website_root_dir", "must be an absolute path, such as /var/www")
	}
	cfg.WebsiteRootDir = path.Clean(cfg.WebsiteRootDir)

	checkBounds(c, "password_len", cfg.MinPasswordLen, cfg.MaxPasswordLen, passwordLenCeiling)
	between(c, "min_password_score", cfg.MinPasswordScore, 0, 4)
	checkBounds(c, "username_len", cfg.MinUsernameLen, cfg.MaxUsernameLen, usernameLenCeiling)
	checkBounds(c, "backend_uid", cfg.MinBackendUID, cmp.Or(cfg.MaxBackendUID, validators.DefaultMaxUID), uidCeiling)

	for key, limit := range cfg.OwnerLimits {
		if !slices.Contains(ownerLimitKeys, key) {
			c.fault("owner_limits."+key, "unknown key; the nearest known key is %q", yamlfile.Nearest(key, ownerLimitKeys))
			continue
		}
		atLeast(c, "owner_limits."+key, limit, 0)
	}
	atLeast(c, "owner_writes_per_minute", cfg.OwnerWritesPerMinute, 0)
	atLeast(c, "default_mail_quota", cfg.DefaultMailQuota, 0)
}

func canonicalDomains(c *checker, key string, names []string) []string {
	var domains []string
	for i, name := range names {
		domain, err := validators.Domain(strings.TrimSpace(name))
		if err != nil {
			c.fault(indexed(key, i), "%q: %v", name, err)
		} else if !slices.Contains(domains, domain) {
			domains = append(domains, domain)
		}
	}
	return domains
}

// checkBounds checks the pair min_NAME and max_NAME, and blames a key that the file has.
func checkBounds[N int | int64](c *checker, name string, low, high, ceiling N) {
	lowKey, highKey := "min_"+name, "max_"+name
	lowOK, highOK := between(c, lowKey, low, 1, ceiling), between(c, highKey, high, 1, ceiling)
	switch {
	case !lowOK || !highOK || low <= high:
	case c.has(highKey):
		c.fault(highKey, "must not be below %s (%d)", lowKey, low)
	default:
		c.fault(lowKey, "must not be above %s (%d)", highKey, high)
	}
}

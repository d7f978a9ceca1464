// Package config reads and checks the daemon's configuration.
//
// To add a section, declare its struct in a file of its own and give Config a
// field of that type. The loader needs no change. It reads these tags:
//
//	yaml:"key"       the key
//	yaml:",inline"   a named struct field whose keys belong to the parent
//	alias:"other"    a second spelling of the key; using both is a fault
//
// and calls these methods on any value in the tree, children before parents:
//
//	setDefaults()      before the file's values are stored
//	check(c *checker)  after, also when the section is absent; it may complete the value
//
// A pointer section stays nil, and unchecked, unless the file gives it a value.
// Structs are never embedded, because the parent would inherit their methods.
package config

import (
	"errors"
	"io/fs"

	"accountserver/internal/secrets"
)

// Config is a checked configuration, with its defaults filled in, its paths
// absolute and its list and secret files read.
type Config struct {
	Shards     Shards     `yaml:"shards"`
	SSO        SSO        `yaml:"sso"`
	HTTPServer HTTPServer `yaml:"http_server"`
	SQL        SQL        `yaml:"sql"`
	// SecretKeyFile need not exist yet. Empty means the one in the data directory.
	SecretKeyFile Path `yaml:"secret_key_file"`

	// The two lists include the entries of their files, in the letter case given.
	ForbiddenUsernames     []string `yaml:"forbidden_usernames"`
	ForbiddenUsernamesFile Path     `yaml:"forbidden_usernames_file"`
	ForbiddenPasswords     []string `yaml:"forbidden_passwords"`
	ForbiddenPasswordsFile Path     `yaml:"forbidden_passwords_file"`

	// AvailableDomains are canonical and distinct.
	AvailableDomains []string `yaml:"available_domains"`
	WebsiteRootDir   string   `yaml:"website_root_dir"`
	MinPasswordLen   int      `yaml:"min_password_len"`
	MaxPasswordLen   int      `yaml:"max_password_len"`
	// MinPasswordScore is 0 to judge no password's strength.
	MinPasswordScore int   `yaml:"min_password_score"`
	MinUsernameLen   int   `yaml:"min_username_len"`
	MaxUsernameLen   int   `yaml:"max_username_len"`
	MinBackendUID    int64 `yaml:"min_backend_uid"`
	// MaxBackendUID is 0 for validators.DefaultMaxUID.
	MaxBackendUID int64 `yaml:"max_backend_uid"`
	// NameHold is how long a deleted user's name and addresses are kept from others.
	NameHold Duration `yaml:"name_hold"`
	// OwnerLimits has an entry for every resource type an owner may create, and for "alias".
	OwnerLimits map[string]int `yaml:"owner_limits"`
	// OwnerWritesPerMinute is 0 for no limit.
	OwnerWritesPerMinute int `yaml:"owner_writes_per_minute"`
	// DefaultMailQuota is in bytes; 0 means none.
	DefaultMailQuota int64 `yaml:"default_mail_quota"`

	PwHash      PwHash      `yaml:"pwhash"`
	Cache       Cache       `yaml:"cache"`
	Socketmap   *Socketmap  `yaml:"socketmap"`
	SCIM        SCIM        `yaml:"scim"`
	Unix        Unix        `yaml:"unix"`
	Expiry      Expiry      `yaml:"expiry"`
	SelfService SelfService `yaml:"self_service"`
	Retention   Retention   `yaml:"retention"`
	Log         Log         `yaml:"log"`

	// OIDCServer is nil unless the server is an OpenID Connect provider.
	OIDCServer *OIDCServer `yaml:"oidc_provider"`

	// The keys of the other topics, each declared in a file of its own.
	ReplicationKeys ReplicationKeys `yaml:",inline"`
	CredentialKeys  CredentialKeys  `yaml:",inline"`
	FederationKeys  FederationKeys  `yaml:",inline"`
	DNSKeys         DNSKeys         `yaml:",inline"`
	DatabaseKeys    DatabaseKeys    `yaml:",inline"`
	ACMEKeys        ACMEKeys        `yaml:",inline"`
	HistoryKeys     HistoryKeys     `yaml:",inline"`
	MailKeys        MailKeys        `yaml:",inline"`
	WebhookKeys     WebhookKeys     `yaml:",inline"`
	ListenerKeys    ListenerKeys    `yaml:",inline"`
	MigrationKeys   MigrationKeys   `yaml:",inline"`
	LDAPKeys        LDAPKeys        `yaml:",inline"`
	LDAPServerKeys  LDAPServerKeys  `yaml:",inline"`
	AccessKeys      AccessKeys      `yaml:",inline"`

	// Warnings describe settings that work but are probably unwise.
	Warnings []string `yaml:"-"`
}

func (cfg *Config) setDefaults() {
	cfg.setAccountDefaults()
}

func (cfg *Config) check(c *checker) {
	if cfg.SecretKeyFile != "" {
		// The daemon makes the file when it is missing.
		if _, err := secrets.Load(string(cfg.SecretKeyFile)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			c.fault("secret_key_file", "%v", err)
		}
	}
	if cfg.ReplicationKeys.Replication.Election && cfg.SQL.Driver != "mysql" {
		c.fault("replication.election", "needs a database that all nodes share: set sql.driver to mysql")
	}
	if cfg.SelfService.Renew && cfg.Expiry.Lifetime == 0 {
		c.fault("self_service.renew", "needs expiry.lifetime, which is how long a renewed user lasts")
	}
	cfg.checkAccounts(c)
	cfg.checkDatabaseShards(c)
}

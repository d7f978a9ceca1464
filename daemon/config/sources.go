package config

import (
	"slices"
	"strings"
	"time"

	"accountserver"
	"accountserver/backend/sqlsource"
	"accountserver/validators"
)

const maxSourceRows = 1000

// Source is a query to a database of the operator's, whose rows user/get can add to a user.
type Source struct {
	Name string `yaml:"name"`
	// Driver, DSN, DSNFile and TLS are as in the sql section.
	Driver  string     `yaml:"driver"`
	DSN     Secret     `yaml:"dsn"`
	DSNFile Path       `yaml:"dsn_file"`
	TLS     *ClientTLS `yaml:"tls"`
	Query   string     `yaml:"query"`
	Timeout Duration   `yaml:"timeout"`
	MaxRows int        `yaml:"max_rows"`
	// Permission is who may read the rows, and Owner lets a user read its own.
	Permission string `yaml:"permission"`
	Owner      bool   `yaml:"owner"`
}

func (s *Source) setDefaults() {
	s.Timeout, s.MaxRows, s.Permission = Duration(2*time.Second), 100, string(accountserver.PermissionUserRead)
}

func (s *Source) check(c *checker) {
	if name, err := validators.Label(s.Name); err != nil {
		c.fault("name", "%v", err)
	} else {
		s.Name = name
	}
	c.positive("timeout", s.Timeout)
	between(c, "max_rows", s.MaxRows, 1, maxSourceRows)
	if !slices.Contains(accountserver.Permissions(), accountserver.Permission(s.Permission)) {
		c.fault("permission", "must be one of the server's own permissions, such as user.read")
	}
	if !c.oneOf("driver", s.Driver, "mysql", "sqlite") {
		return
	}
	if statement, err := sqlsource.Parse(s.Driver, s.Query); err != nil {
		c.fault("query", "%v", err)
	} else if s.Owner && statement.UsesEmail() {
		c.fault("owner", "cannot be true for a query with :email, since a tenant's administrator can give a user anybody's address")
	}
	key := c.secretOrFile("dsn", &s.DSN, s.DSNFile)
	database := SQL{DSN: Secret(strings.TrimSpace(s.DSN.Reveal())), TLS: s.TLS}
	switch {
	case database.DSN == "" && s.DSNFile == "":
		c.fault("dsn", "or else dsn_file is required")
	case s.Driver == "mysql":
		checkMySQLDSN(c, key, database.DSN)
	default:
		database.checkSQLite(c, key)
	}
	s.DSN = database.DSN
}

func (k *DatabaseKeys) check(c *checker) {
	for i, source := range k.Sources {
		if slices.ContainsFunc(k.Sources[:i], func(earlier Source) bool { return earlier.Name == source.Name }) {
			c.fault(join(indexed("sources", i), "name"), "is that of an earlier source")
		}
	}
}

package config

import (
	"regexp"
	"slices"
	"strings"

	"github.com/go-sql-driver/mysql"
)

// DatabaseKeys is the top-level keys about other programs' SQL servers.
type DatabaseKeys struct {
	// Databases has, by shard, the server on which its db resources are made.
	Databases map[string]DatabaseServer `yaml:"databases"`
	Sources   []Source                  `yaml:"sources"`
}

// DatabaseServer is a MySQL server that holds users' databases.
type DatabaseServer struct {
	// DSN is filled from DSNFile.
	DSN     Secret `yaml:"dsn"`
	DSNFile Path   `yaml:"dsn_file"`
	// TLS, unless nil, asks for a verified connection.
	TLS *ClientTLS `yaml:"tls"`
	// ClientHost is in lower case, as MySQL keeps it.
	ClientHost string `yaml:"client_host"`
}

var clientHost = regexp.MustCompile(`^[a-z0-9%_.:/-]{1,255}$`)

func (s *DatabaseServer) setDefaults() { s.ClientHost = "%" }

func (s *DatabaseServer) check(c *checker) {
	source := c.secretOrFile("dsn", &s.DSN, s.DSNFile)
	s.DSN = Secret(strings.TrimSpace(s.DSN.Reveal()))
	// The driver's error may quote a part of the password.
	if parsed, err := mysql.ParseDSN(s.DSN.Reveal()); s.DSN == "" && s.DSNFile == "" {
		c.fault("dsn", "or else dsn_file is required")
	} else if s.DSN != "" && (err != nil || parsed.User == "" || strings.HasPrefix(s.DSN.Reveal(), "mysql://")) {
		c.fault(source, "must have the form USER:PASSWORD@tcp(HOST:PORT)/, with optional ?NAME=VALUE parameters")
	}
	if s.ClientHost = strings.ToLower(s.ClientHost); !clientHost.MatchString(s.ClientHost) {
		c.fault("client_host", `must be a host, an address or a pattern of MySQL's, such as localhost or "10.0.0.%%"`)
	}
}

// checkDatabaseShards warns of a server on which no database can ever be placed. A
// database is on the shard of its site or domain.
func (cfg *Config) checkDatabaseShards(c *checker) {
	for shard := range cfg.DatabaseKeys.Databases {
		if shard == "" {
			c.fault("databases", "needs the name of a shard for each server")
		} else if !slices.Contains(cfg.Shards.Allowed["web"], shard) && !slices.Contains(cfg.Shards.Allowed["domain"], shard) {
			c.warn(join("databases", shard), "gets no new database, since shards lists it for neither web nor domain")
		}
	}
}

package config

import (
	"strings"

	"github.com/go-sql-driver/mysql"
)

// SQL is the sql section.
type SQL struct {
	// Driver is "sqlite" or "mysql".
	Driver string `yaml:"driver"`
	// DSN is filled from DSNFile. For SQLite it is an absolute file name, or empty
	// for the database in the data directory.
	DSN     Secret `yaml:"dsn"`
	DSNFile Path   `yaml:"dsn_file"`
	// TLS, unless nil, asks for a verified connection to MySQL.
	TLS *ClientTLS `yaml:"tls" alias:"tls_config"`
}

func (s *SQL) setDefaults() { s.Driver = "sqlite" }

func (s *SQL) check(c *checker) {
	source := c.secretOrFile("dsn", &s.DSN, s.DSNFile)
	s.DSN = Secret(strings.TrimSpace(s.DSN.Reveal()))
	if !c.oneOf("driver", s.Driver, "sqlite", "mysql") {
		return
	}
	if s.Driver == "mysql" {
		s.checkMySQL(c, source)
	} else {
		s.checkSQLite(c, source)
	}
}

func (s *SQL) checkMySQL(c *checker, source string) {
	const form = "USER:PASSWORD@tcp(HOST:PORT)/DATABASE"
	if s.DSN == "" {
		if s.DSNFile == "" {
			c.fault("dsn", "mysql needs dsn or dsn_file, of the form %s", form)
		}
		return
	}
	// The driver's error may quote a part of the password. It would read a URL as
	// the user "mysql".
	parsed, err := mysql.ParseDSN(s.DSN.Reveal())
	if err != nil || parsed.DBName == "" || strings.HasPrefix(s.DSN.Reveal(), "mysql://") {
		c.fault(source, "must have the form %s, with optional ?NAME=VALUE parameters", form)
	}
}

func (s *SQL) checkSQLite(c *checker, source string) {
	if s.TLS != nil {
		c.fault("tls", "needs driver: mysql")
	}
	switch name := s.DSN.Reveal(); {
	case strings.Contains(name, "@tcp("), strings.Contains(name, "@unix("), strings.Contains(name, "@/"):
		// Or else an empty database would appear in a file named after the password.
		c.fault(source, "looks like a MySQL address; add driver: mysql")
	case name == ":memory:", strings.HasPrefix(name, "file:"), strings.Contains(name, "://"), strings.Contains(name, "?"):
		c.fault(source, "must be a plain file name for sqlite, with no scheme or parameters")
	default:
		s.DSN = Secret(c.path(name))
	}
}

package config

import (
	"net"
	"slices"
	"strconv"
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
	// Hosts are the nodes of a MySQL cluster. They take the place of the DSN's host.
	Hosts []string `yaml:"hosts"`
	// ReadDSN names a MySQL replica for reads. It is filled from ReadDSNFile.
	ReadDSN     Secret `yaml:"read_dsn"`
	ReadDSNFile Path   `yaml:"read_dsn_file"`
	// TLS, unless nil, asks for a verified connection to MySQL.
	TLS *ClientTLS `yaml:"tls" alias:"tls_config"`
}

func (s *SQL) setDefaults() { s.Driver = "sqlite" }

func (s *SQL) check(c *checker) {
	source := c.secretOrFile("dsn", &s.DSN, s.DSNFile)
	s.DSN = Secret(strings.TrimSpace(s.DSN.Reveal()))
	readSource := c.secretOrFile("read_dsn", &s.ReadDSN, s.ReadDSNFile)
	s.ReadDSN = Secret(strings.TrimSpace(s.ReadDSN.Reveal()))
	if !c.oneOf("driver", s.Driver, "sqlite", "mysql") {
		return
	}
	if s.Driver == "mysql" {
		s.checkMySQL(c, source)
	} else {
		s.checkSQLite(c, source)
	}
	s.checkHosts(c)
	if s.ReadDSN != "" && s.Driver == "mysql" {
		checkMySQLDSN(c, readSource, s.ReadDSN)
	} else if s.ReadDSN != "" {
		c.fault(readSource, "needs driver: mysql")
	}
}

func (s *SQL) checkHosts(c *checker) {
	if len(s.Hosts) > 0 && s.Driver != "mysql" {
		c.fault("hosts", "needs driver: mysql")
	}
	for i, addr := range s.Hosts {
		host, port, err := net.SplitHostPort(addr)
		if number, _ := strconv.Atoi(port); err != nil || host == "" || strings.ContainsAny(host, "@/ ") || number < 1 || number > 65535 {
			c.fault(indexed("hosts", i), "must have the form HOST:PORT")
		} else if slices.Contains(s.Hosts[:i], addr) {
			c.fault(indexed("hosts", i), "is listed twice")
		}
	}
}

const mysqlDSNForm = "USER:PASSWORD@tcp(HOST:PORT)/DATABASE"

func (s *SQL) checkMySQL(c *checker, source string) {
	if s.DSN == "" {
		if s.DSNFile == "" {
			c.fault("dsn", "mysql needs dsn or dsn_file, of the form %s", mysqlDSNForm)
		}
		return
	}
	checkMySQLDSN(c, source, s.DSN)
}

func checkMySQLDSN(c *checker, source string, dsn Secret) {
	// The driver's error may quote a part of the password. It would read a URL as
	// the user "mysql".
	parsed, err := mysql.ParseDSN(dsn.Reveal())
	if err != nil || parsed.DBName == "" || strings.HasPrefix(dsn.Reveal(), "mysql://") {
		c.fault(source, "must have the form %s, with optional ?NAME=VALUE parameters", mysqlDSNForm)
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

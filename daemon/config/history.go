package config

import (
	"net/url"
	"strings"
	"time"

	"accountserver/internal/geo"
)

// HistoryKeys is the topic's top-level keys.
type HistoryKeys struct {
	UserMetaServer *UserMetaServer `yaml:"user_meta_server"`
	LoginHistory   *LoginHistory   `yaml:"login_history"`
}

// LoginHistory is the login_history section.
type LoginHistory struct {
	Rounding Duration `yaml:"rounding"`
	// Retention is 0 to keep entries for ever.
	Retention Duration `yaml:"retention"`
	GeoIPFile Path     `yaml:"geoip_file"`
}

func (s *LoginHistory) setDefaults() { s.Rounding, s.Retention = Duration(time.Hour), 365*day }

func (s *LoginHistory) check(c *checker) {
	if s.Rounding < Duration(time.Second) || s.Rounding > 7*day {
		c.fault("rounding", "must be between 1s and 7d")
	}
	if err := new(geo.Countries).Load(string(s.GeoIPFile)); err != nil {
		c.fault("geoip_file", "%v", err)
	}
}

// OrDefault returns the section, or its defaults if it is absent.
func (s *LoginHistory) OrDefault() LoginHistory {
	if s == nil {
		s = new(LoginHistory)
		s.setDefaults()
	}
	return *s
}

// UserMetaServer is the user_meta_server section: a remote that keeps the login history.
type UserMetaServer struct {
	URL     string    `yaml:"url"`
	Sharded bool      `yaml:"sharded"`
	TLS     ClientTLS `yaml:"tls_config" alias:"tls"`
}

func (s *UserMetaServer) check(c *checker) {
	// A digit fits in a host name, a port and a path.
	sample := strings.ReplaceAll(s.URL, "{shard}", "1")
	parsed, err := url.Parse(sample)
	switch {
	case err != nil, parsed.Scheme != "https" && parsed.Scheme != "http", parsed.Hostname() == "",
		parsed.User != nil, strings.ContainsAny(s.URL, "?#"):
		c.fault("url", "must have the form https://HOST:PORT")
	case sample != s.URL && !s.Sharded:
		c.fault("url", "has {shard}, which needs sharded: true")
	case parsed.Scheme == "http":
		c.warn("url", "is not https, so the login history travels unencrypted")
	}
}

// StandaloneHistory is the whole configuration of user-meta-server.
type StandaloneHistory struct {
	DBURI        Path         `yaml:"db_uri"`
	HTTPServer   HTTPServer   `yaml:"http_server"`
	LoginHistory LoginHistory `yaml:"login_history"`
	Log          Log          `yaml:"log"`
}

func (s *StandaloneHistory) check(c *checker) {
	if s.DBURI == "" {
		c.fault("db_uri", "is required: the path of the database file")
	}
	if files := s.HTTPServer.TLS; files.CA != "" && files.Cert == "" {
		c.fault("http_server.tls.cert", "is required with ca")
	}
}

package config

import "time"

const defaultMaxInflight = 1024

// HTTPServer is the http_server section.
type HTTPServer struct {
	TLS ServerTLS `yaml:"tls" alias:"tls_config"`
	// MaxInflightRequests is at least 1 after a load.
	MaxInflightRequests int      `yaml:"max_inflight_requests"`
	PlainHTTP           bool     `yaml:"plain_http"`
	RequestTimeout      Duration `yaml:"request_timeout"`
	ShutdownTimeout     Duration `yaml:"shutdown_timeout"`
}

func (s *HTTPServer) setDefaults() {
	s.RequestTimeout = Duration(30 * time.Second)
	s.ShutdownTimeout = Duration(15 * time.Second)
}

func (s *HTTPServer) check(c *checker) {
	if s.MaxInflightRequests == 0 {
		s.MaxInflightRequests = defaultMaxInflight
	}
	atLeast(c, "max_inflight_requests", s.MaxInflightRequests, 0)
	c.positive("request_timeout", s.RequestTimeout)
	c.positive("shutdown_timeout", s.ShutdownTimeout)
	for _, key := range []string{"tls.cert", "tls.key", "tls.ca", "tls.client_auth", "tls.acl"} {
		if s.PlainHTTP && c.has(key) {
			c.fault("plain_http", "cannot be used together with %s; keep one", key)
			break
		}
	}
}

// ServerTLS is the http_server.tls section.
type ServerTLS struct {
	// Cert and Key are both empty when the daemon is to make its own.
	Cert Path `yaml:"cert"`
	Key  Path `yaml:"key"`
	CA   Path `yaml:"ca"`
	// ClientAuth is "required" or "optional", and means nothing without CA.
	ClientAuth string `yaml:"client_auth"`
	ACL        ACL    `yaml:"acl"`
}

func (t *ServerTLS) setDefaults() { t.ClientAuth = "required" }

func (t *ServerTLS) check(c *checker) {
	checkTLSFiles(c, t.Cert, t.Key, t.CA)
	c.oneOf("client_auth", t.ClientAuth, "required", "optional")
	if t.CA == "" && c.has("client_auth") {
		c.fault("client_auth", "needs ca, which verifies the clients' certificates")
	}
	if t.CA == "" && len(t.ACL) > 0 {
		c.fault("acl", "needs ca, which verifies the clients' certificates")
	}
	if c.has("acl") && len(t.ACL) == 0 {
		c.warn("acl", "has no rules, so it restricts nothing")
	}
}

package config

// ACL says which client certificates may reach which paths. An empty one
// restricts nothing. The file gives it as a list, or as {allow: list}.
type ACL []ACLRule

func (ACL) wrapperKey() string { return "allow" }

// ACLRule admits the certificates named by CN to the paths under Path.
type ACLRule struct {
	Path Regexp `yaml:"path"`
	CN   Regexp `yaml:"cn"`
}

// Allows reports whether Path matches from the start of path and CN matches the
// whole of cn, so that "panel" does not admit "panel.evil.example".
func (r ACLRule) Allows(path, cn string) bool {
	return r.Path.prefixLen(path) >= 0 && r.CN.prefixLen(cn) == len(cn)
}

func (r *ACLRule) check(c *checker) {
	if r.Path.String() == "" {
		c.fault("path", `is required; "/" covers every path`)
	}
	if r.CN.String() == "" {
		c.fault("cn", `is required; ".*" covers every name`)
	}
}

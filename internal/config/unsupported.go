package config

// refuser is a top-level struct that knows of keys which it cannot honour.
type refuser interface{ unsupportedKeys() []string }

// unsupportedKeys lists the keys of features that this version lacks. They get a
// clearer fault than an unknown key does. A key that Config has a field for is
// never looked up here.
func (*Config) unsupportedKeys() []string {
	return []string{
		"acme",
		"auto_enable_encryption",
		"dns",
		"ldap",
		"mail",
		"replication",
		"smtp",
		"sql.read_dsn",
		"user_meta_server",
	}
}

package config

import "accountserver/actions/migration"

// MigrationKeys is the top-level key of a move between account stores.
type MigrationKeys struct {
	Migration *Migration `yaml:"migration"`
}

// Migration is the migration section.
type Migration struct {
	// From and To are "ldap" and "sql", in either order.
	From  string `yaml:"from"`
	To    string `yaml:"to"`
	Phase string `yaml:"phase"`
}

func (m *Migration) check(c *checker) {
	from, to := c.oneOf("from", m.From, "ldap", "sql"), c.oneOf("to", m.To, "ldap", "sql")
	if from && to && m.From == m.To {
		c.fault("to", "must differ from migration.from; from SQLite to MySQL, use accountserver copy-database")
	}
	c.oneOf("phase", m.Phase, migration.WriteBoth, migration.ReadNew, migration.NewOnly)
}

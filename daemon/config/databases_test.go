package config

import (
	"strings"
	"testing"
)

func TestFaultsOfDatabasesAndSources(t *testing.T) {
	const source = "{name: a, driver: sqlite, dsn: a.db, query: 'SELECT :uid'}"
	for text, keys := range map[string][]string{
		"databases: {1: {client_host: \"a'b\"}}":                                               {"databases.1.dsn", "databases.1.client_host"},
		"databases: {1: {dsn: 'mysql://root:hunter2@db/'}}":                                    {"databases.1.dsn"},
		"databases: {'': {dsn: 'root:hunter2@tcp(db:1)/'}}":                                    {`databases.""`},
		"sources: [" + source + ", " + source + "]":                                            {"sources[1].name"},
		"sources: [{driver: postgres, permission: anybody}]":                                   {"sources[0].name", "sources[0].driver", "sources[0].permission"},
		"sources: [{name: a, driver: sqlite, dsn: a.db, owner: true, query: 'SELECT :email'}]": {"sources[0].owner"},
		"sources: [{name: a, driver: mysql, dsn: 'root:hunter2@db', query: 'SELECT 1', max_rows: 0, timeout: 0}]": {
			"sources[0].dsn", "sources[0].query", "sources[0].max_rows", "sources[0].timeout",
		},
	} {
		_, err := Parse([]byte(text), t.TempDir())
		for _, key := range keys {
			if err == nil || !strings.Contains(err.Error(), key+":") || strings.Contains(err.Error(), "hunter2") {
				t.Errorf("%s: no fault of %s, or a password, in %v", text, key, err)
			}
		}
	}
}

package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestReplicationFaults(t *testing.T) {
	for text, want := range map[string]string{
		"replication: {leader_url: a.example.org:4040}":                            "replication.leader_url: must have the form",
		`replication: {peers: ["https://user:secret@a"]}`:                          "replication.peers[0]: must have the form",
		`replication: {peers: ["https://a", "https://a/"]}`:                        "replication.peers[1]: is listed twice",
		`sql: {read_dsn: "u:secret@tcp(a)/d"}`:                                     "sql.read_dsn: needs driver: mysql",
		`sql: {driver: mysql, dsn: "u:p@tcp(a)/d", read_dsn: "u:secret@"}`:         "sql.read_dsn: must have the form",
		`replication: {election: true}`:                                            "replication.election: needs url",
		`replication: {election: true, url: "https://a"}`:                          "replication.election: needs a database that all nodes share",
		`replication: {election: true, url: "https://a", leader_url: "https://b"}`: "replication.leader_url: cannot stand beside election",
		`replication: {url: "a:4040"}`:                                             "replication.url: must have the form",
		`sql: {hosts: ["a:3306"]}`:                                                 "sql.hosts: needs driver: mysql",
		`sql: {driver: mysql, dsn: "u:p@/d", hosts: [a]}`:                          "sql.hosts[0]: must have the form HOST:PORT",
		`sql: {driver: mysql, dsn: "u:p@/d", hosts: ["u:secret@a:3306"]}`:          "sql.hosts[0]: must have the form HOST:PORT",
		`sql: {driver: mysql, dsn: "u:p@/d", hosts: ["a:1", "a:1"]}`:               "sql.hosts[1]: is listed twice",
	} {
		file := filepath.Join(t.TempDir(), "config.yml")
		if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := Load(file); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

package sqlsource

import (
	"fmt"
	"strings"
	"testing"

	"accountserver/actions/userparts"
)

func TestOnlyParametersAreBound(t *testing.T) {
	mira := userparts.Subject{Username: "mira", Mailboxes: []string{"a@example.org", "b@example.org"}}
	for _, c := range []struct{ driver, query, want string }{
		{"mysql", "SELECT 1 WHERE a = :username OR b = :username;\n", "SELECT 1 WHERE a = ? OR b = ? [mira mira]"},
		{"mysql", `SELECT '%H:%i;?', 'it\'s :uid', :email -- :nothing?`, `SELECT '%H:%i;?', 'it\'s :uid', ? -- :nothing? [<nil>]`},
		{"sqlite", `/* :a */ select '\', :uid, 'it''s :b'`, `/* :a */ select '\', ?, 'it''s :b' [<nil>]`},
		{"sqlite", "WITH q AS (SELECT 1) SELECT `:c` WHERE a IN (:mailboxes)", "WITH q AS (SELECT 1) SELECT `:c` WHERE a IN (?, ?) [a@example.org b@example.org]"},
	} {
		statement, err := Parse(c.driver, c.query)
		if err != nil {
			t.Fatalf("%s: %v", c.query, err)
		}
		if text, values := statement.bind(mira); fmt.Sprint(text, " ", values) != c.want {
			t.Errorf("%s: got %s %v", c.query, text, values)
		}
	}
}

func TestUnfitQueries(t *testing.T) {
	for query, words := range map[string]string{
		"":                                      "a SELECT",
		"DELETE FROM t WHERE a = :username":     "a SELECT",
		"SELECT :username; DROP TABLE t":        "one statement",
		"SELECT 1 FROM t WHERE a = ?":           "the parameter ?",
		"SELECT 1 FROM t WHERE a = :name":       "the parameter :name",
		"SELECT 1 FROM t WHERE a = ':username'": "without quotes",
	} {
		if _, err := Parse("mysql", query); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%s: got %v, want %q", query, err, words)
		}
	}
}

package bench_test

import (
	"database/sql"
	"net/url"
	"path/filepath"
	"testing"

	"accountserver/backend"
	"accountserver/integrationtest/harness"
)

// Rows like those that the daemon stores for a new user. ?1 is the user's id,
// ?2 its name and ?3 its number; the rest is constant, which favours the floor.
const (
	userRow = `INSERT INTO users (id, name, version, uid, status, disabled_for, tenant, email, email_verified, display_name,
		first_name, last_name, lang, shard, attributes, roles, created_at, added_at, updated_at, expires_at,
		password_hash, password_scheme, password_changed_at, credentials)
		VALUES (?1, ?2, 1, 1000 + ?3, 'active', '', '', NULL, 0, '', '', '', '', '', NULL, NULL,
		1800000000000, 1800000000000, 1800000000000, 0, '` + storedHash + `', 'sha512-crypt', 1800000000000, NULL)`
	auditRow = `INSERT INTO audit (id, created_at, actor, credential, call_path, outcome, user_id, username, tenant, object, comment,
		fields, field_values, revision, request_id)
		VALUES (NULL, 1800000000000, 'principal:admin', 'key:' || ?1, 'user/create', 'ok', ?1, ?2, '', '', '',
		'["name","uid","status","has_password","password_scheme","password"]',
		'[["","user0000001"],["0","1000"],["","active"],["false","true"],["","sha512-crypt"],["",""]]', ?3, '75a240479c5b8326')`
	mailboxRow = `INSERT INTO resources (id, user_id, position, type, name, parent_id, status, resume_status, suspended, shard,
		original_shard, description, created_at, settings)
		VALUES (?1, ?1, 0, 'email', ?2 || '@example.org', '', 'active', '', 0, '', '', '', ?3,
		'{"email":{"aliases":[],"maildir":"example.org/user0000001","quota_limit":0}}')`
	eventRow = `INSERT INTO events (revision, type, created_at, username, tenant, object, resource_ids, shards)
		VALUES (?3, 'user.create', 1800000000000, ?2, '', '', '[]', '[]')`
)

// bareSQLite inserts three rows a user by prepared statements, with the daemon's settings.
type bareSQLite struct {
	db      *sql.DB
	inserts []*sql.Stmt
	made    int
}

// eachBareSQLite runs a line against two floors, each with storedUsers in it.
// same_rows puts a user, its audit entry and thirdRow into the daemon's own
// tables. least_rows has three tables of three columns and one index, which is
// less than any account store could do with.
func eachBareSQLite(b *testing.B, thirdRow string, line func(*testing.B, *bareSQLite)) {
	b.Run("same_rows", func(b *testing.B) {
		path := filepath.Join(b.TempDir(), "bare.db")
		seed(b, path, storedUsers, addUser)
		bare := openBareSQLite(b, path)
		bare.made = storedUsers
		for _, insert := range []string{userRow, auditRow, thirdRow} {
			bare.prepare(b, insert)
		}
		line(b, bare)
	})
	b.Run("least_rows", func(b *testing.B) {
		bare := openBareSQLite(b, filepath.Join(b.TempDir(), "bare.db"))
		for _, table := range []string{"users", "resources", "audit"} {
			_, err := bare.db.Exec("CREATE TABLE " + table + " (id INTEGER PRIMARY KEY, name TEXT UNIQUE, data TEXT)")
			harness.Check(b, err)
			bare.prepare(b, "INSERT INTO "+table+" VALUES (?3, ?2, '"+storedHash+"')")
		}
		harness.Check(b, bare.commit(storedUsers))
		line(b, bare)
	})
}

func openBareSQLite(b *testing.B, path string) *bareSQLite {
	db, err := sql.Open("sqlite", path+"?"+url.Values{"_pragma": {
		"journal_mode(WAL)", "synchronous(FULL)", "secure_delete(ON)", "cache_size(-8192)", "temp_store(MEMORY)", "wal_autocheckpoint(4000)",
	}}.Encode())
	harness.Check(b, err)
	b.Cleanup(func() { db.Close() })
	db.SetMaxOpenConns(1)
	return &bareSQLite{db: db}
}

func (s *bareSQLite) prepare(b *testing.B, insert string) {
	prepared, err := s.db.Prepare(insert)
	harness.Check(b, err)
	s.inserts = append(s.inserts, prepared)
}

// commit inserts the rows of so many users, in one transaction.
func (s *bareSQLite) commit(users int) error {
	if _, err := s.db.Exec("BEGIN IMMEDIATE"); err != nil {
		return err
	}
	for range users {
		id, name := backend.NewID(), userName(s.made)
		for _, insert := range s.inserts {
			if _, err := insert.Exec(id, name, s.made); err != nil {
				return err
			}
		}
		s.made++
	}
	_, err := s.db.Exec("COMMIT")
	return err
}

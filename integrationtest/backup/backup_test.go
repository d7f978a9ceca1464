package backup_test

import (
	"database/sql"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/internal/secrets"
)

func TestMain(m *testing.M) { h.Main(m) }

func runs(t *testing.T, s *h.Server, args ...string) string {
	t.Helper()
	output, err := s.Command(args...)
	if err != nil {
		t.Fatalf("%v: %v\n%s", args, err, output)
	}
	return output
}

func fails(t *testing.T, s *h.Server, args ...string) string {
	t.Helper()
	output, err := s.Command(args...)
	if err == nil {
		t.Fatalf("%v succeeded:\n%s", args, output)
	}
	return output
}

func read(t *testing.T, path ...string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(path...))
	h.Check(t, err)
	return string(content)
}

func execute(t *testing.T, db *sql.DB, statements ...string) {
	t.Helper()
	for _, statement := range statements {
		_, err := db.Exec(statement)
		h.Check(t, err)
	}
}

func newUser(name string) api.NewUser {
	return api.NewUser{Name: name, DisplayName: "Tomáš 🌲", Attributes: map[string]string{"plan": "basic"}, Resources: []api.NewResource{
		{Type: "email", Name: name + "@example.org"},
		{Type: "web", Name: name, Resources: []api.NewResource{{Type: "db", Name: name}}},
	}}
}

// enrol gives a new user a sealed secret and a login session.
func enrol(t *testing.T, s *h.Server, name string) {
	h.CreateUser(t, s.Admin(), newUser(name))
	for call, field := range map[string]string{"user/enable_otp": "cur_password", "auth/login": "password"} {
		h.Check(t, s.Admin().Post(call, fmt.Sprintf(`{"username": %q, %q: %q}`, name, field, h.Password)).Err)
	}
}

func epoch(t *testing.T, s *h.Server) string {
	return h.Must(t, s.Admin(), api.EventsList, api.EventsListRequest{}).Epoch
}

func TestBackupUnderLoadRestores(t *testing.T) {
	t.Parallel()
	h.Binary(t, "accountserver")
	s := h.Start(t, h.Options{})
	enrol(t, s, "mira")
	admin, file := s.Admin(), filepath.Join(s.Dir, "backup.db")

	var writers sync.WaitGroup
	var stop atomic.Bool
	var created atomic.Int64
	finish := func() {
		stop.Store(true)
		writers.Wait()
	}
	defer finish()
	writers.Go(func() {
		for ; !stop.Load(); created.Add(1) {
			if _, err := h.Try(admin, api.UserCreate, api.UserCreateRequest{User: newUser(fmt.Sprint("load", created.Load()))}); err != nil {
				t.Error(err)
				return
			}
		}
	})
	h.Eventually(t, func() error {
		if n := created.Load(); n < 20 && !t.Failed() {
			return fmt.Errorf("%d users so far", n)
		}
		return nil
	})
	lastBefore := fmt.Sprint("load", created.Load()-1)
	h.Contains(t, runs(t, s, "backup", file), "secret key is not in it")
	h.Contains(t, runs(t, s, "verify"), "no faults")
	finish()

	info, err := os.Stat(file)
	h.Check(t, err)
	h.Equal(t, "the mode", info.Mode().Perm(), 0o600)
	h.Contains(t, fails(t, s, "backup", file), "--force")
	for _, own := range []string{"accounts.db", "secret.key", "admin.key"} {
		h.Contains(t, fails(t, s, "backup", "--force", filepath.Join(s.DataDir, own)), "installation itself")
	}
	h.Contains(t, fails(t, s, "restore", "--force", file), "a daemon is using")

	fresh := h.Prepare(t, h.Options{})
	h.Contains(t, fails(t, fresh, "backup", file+"2"), "no database")
	h.Contains(t, fails(t, fresh, "restore", file), "first put the secret key")
	fresh.WriteFile("data/admin.key", s.AdminKey())
	h.Check(t, secrets.Create(filepath.Join(fresh.DataDir, "secret.key")))
	h.Contains(t, fails(t, fresh, "restore", file), "wrong secret key")
	fresh.WriteFile("data/secret.key", read(t, s.DataDir, "secret.key"))

	backup, bad := read(t, file), filepath.Join(fresh.Dir, "bad.db")
	for content, cause := range map[string]string{backup[:len(backup)/2]: "damaged", "": "no database of accountserver", "name,email\n": "no SQLite"} {
		fresh.WriteFile("bad.db", content)
		h.Contains(t, fails(t, fresh, "restore", bad), cause)
	}
	fresh.WriteFile("bad.db", backup)
	db, err := sql.Open("sqlite", bad)
	h.Check(t, err)
	execute(t, db, "INSERT INTO goose_db_version (version_id, is_applied) VALUES (9999, 1)")
	h.Check(t, db.Close())
	h.Contains(t, fails(t, fresh, "restore", bad), "newer version")
	left, err := os.ReadDir(fresh.DataDir)
	h.Check(t, err)
	h.Equal(t, "files after the refusals", len(left), 2)

	runs(t, fresh, "restore", file)
	h.Contains(t, runs(t, fresh, "verify"), "no faults")
	fresh.Restart()
	h.GetUser(t, fresh.Admin(), lastBefore)
	h.Must(t, fresh.Admin(), api.AuthCheck, api.AuthCheckRequest{Username: "mira", Password: h.Password})
	h.Equal(t, "the epoch is new", epoch(t, fresh) != epoch(t, s), true)

	// A daemon that is killed leaves a log, which must not reach the restored file.
	fresh.Stop()
	fresh.StartBinary()
	h.CreateUser(t, fresh.Admin(), newUser("afterwards"))
	fresh.Process.Kill()
	h.Contains(t, fails(t, fresh, "restore", file), "--force")
	runs(t, fresh, "restore", "--force", file)
	h.Contains(t, runs(t, fresh, "verify"), "no faults")
	fresh.Restart()
	h.Refused(t, fresh.Admin(), api.UserGet, api.UserRequest{Username: "afterwards"}, accountserver.CodeNotFound)
}

func TestAnInterruptedRestoreLeavesNoDraft(t *testing.T) {
	t.Parallel()
	s := h.Prepare(t, h.Options{})
	h.Check(t, os.MkdirAll(s.DataDir, 0o700))
	h.Check(t, secrets.Create(filepath.Join(s.DataDir, "secret.key")))
	pipe, config := filepath.Join(s.Dir, "pipe"), filepath.Join(s.Dir, "empty.yml")
	s.WriteFile("empty.yml", "")
	h.Check(t, syscall.Mkfifo(pipe, 0o600))
	restore := exec.CommandContext(t.Context(), h.Binary(t, "accountserver"), "restore", pipe, "--config", config, "--data-dir", s.DataDir)
	h.Check(t, restore.Start())
	// A pipe opens once it has a reader, and the draft has been begun by then.
	var source *os.File
	h.Eventually(t, func() (err error) {
		source, err = os.OpenFile(pipe, os.O_WRONLY|syscall.O_NONBLOCK, 0)
		return err
	})
	h.Check(t, restore.Process.Signal(syscall.SIGTERM))
	h.Check(t, source.Close())
	h.Equal(t, "it failed", restore.Wait() != nil, true)
	left, err := os.ReadDir(s.DataDir)
	h.Check(t, err)
	h.Equal(t, "files beside the secret key", len(left)-1, 0)
}

func TestVerifyNamesEachFault(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		s := h.Start(t, h.Options{Store: store})
		for _, name := range []string{"mira", "tomas", "gone"} {
			enrol(t, s, name)
		}
		h.Must(t, s.Admin().WithHeader(api.HeaderIdempotencyKey, "once"), api.UserDelete, api.UserRequest{Username: "gone"})
		h.Contains(t, runs(t, s, "verify"), "no faults in 2 users")
		s.Stop()

		damage := map[string]string{
			"UPDATE login_sessions SET user_id = 'lost'":                           "login_sessions: 2 rows belong to the user id lost",
			"UPDATE events SET revision = 9000 WHERE type = 'user.delete'":         "events: revision 9000",
			"UPDATE audit SET revision = 9001":                                     "audit: revision 9001",
			"INSERT INTO settings (name, value, secret) VALUES ('x', '', 'a.b.c')": "a secret does not open",
			"INSERT INTO mail_addresses VALUES ('ida@example.org', 'lost')":        "ida@example.org belongs to no resource",
		}
		if store.Name != "ldap" {
			for statement, fault := range map[string]string{
				"UPDATE users SET password_hash = '$argon2id$cut' WHERE name = 'mira'":                      "user mira: its password hash cannot be read",
				"UPDATE users SET status = 'inactive' WHERE name = 'tomas'":                                 "user tomas: it is disabled, but",
				`UPDATE users SET credentials = '{"pending_totp": "a.dG90cA.c"}' WHERE name = 'tomas'`:      "user tomas: the sealed value of totp",
				"DELETE FROM resources WHERE type = 'web' AND name = 'mira'":                                "user mira: the parent of the resource mira is missing",
				"DELETE FROM mail_addresses WHERE address = 'mira@example.org'":                             "mira@example.org of the user mira is missing",
				"INSERT INTO user_attributes (name, value, username) VALUES ('discount', 'large', 'tomas')": "discount is not as the user tomas has it",
			} {
				damage[statement] = fault
			}
		}
		db := s.OpenSQL()
		for statement := range damage {
			execute(t, db, statement)
		}
		output := fails(t, s, "verify")
		for _, fault := range damage {
			h.Contains(t, output, fault)
		}
	})
}

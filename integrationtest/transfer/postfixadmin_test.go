//go:build !short

package transfer_test

import (
	"database/sql"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/go-sql-driver/mysql"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func fillPostfixAdmin(t *testing.T, driver, dsn string) {
	statements, err := os.ReadFile("testdata/postfixadmin.sql")
	h.Check(t, err)
	db, err := sql.Open(driver, dsn)
	h.Check(t, err)
	defer db.Close()
	for statement := range strings.Lines(strings.ReplaceAll(string(statements), "HASH", bcryptHash)) {
		_, err := db.Exec(statement)
		h.Check(t, err)
	}
}

func postfixAdminFile(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "postfix admin.db")
	fillPostfixAdmin(t, "sqlite", path)
	return path
}

func TestImportFromPostfixAdmin(t *testing.T) {
	t.Parallel()
	for name, source := range map[string]func(*testing.T) string{
		"sqlite": postfixAdminFile,
		"mysql": func(t *testing.T) string {
			dsn, path := servers.MariaDBDSN(t), filepath.Join(t.TempDir(), "dsn.txt")
			fillPostfixAdmin(t, "mysql", dsn)
			config, err := mysql.ParseDSN(dsn)
			h.Check(t, err)
			link := url.URL{Scheme: "mysql", User: url.UserPassword(config.User, config.Passwd), Host: config.Addr, Path: config.DBName}
			h.Check(t, os.WriteFile(path, []byte("\ufeff"+link.String()+"\r\n"), 0o600))
			return path
		},
		"csv": func(t *testing.T) string {
			database, folder := postfixAdminFile(t), t.TempDir()
			for _, table := range strings.Fields("domain alias_domain mailbox alias admin domain_admins") {
				text, err := exec.Command("sqlite3", "-csv", "-header", database, "SELECT * FROM "+table).Output()
				h.Check(t, err)
				h.Check(t, os.WriteFile(filepath.Join(folder, table+".csv"), text, 0o600))
			}
			return folder
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, path := h.Start(t, h.Options{}), source(t)
			dry, _ := run(t, s, 0, "import", path, "--dry-run")
			h.Lacks(t, s.Dump(), "acme")
			report, _ := run(t, s, 0, "import", path)
			h.Equal(t, "the dry run's report", dry, report)
			h.Contains(t, report, "5 created", "Mail domains: 3 (created: 3)", "Forwards: 1 (created: 1)", "vacation", "backup MX domains: 1", "inactive aliases: 1")
			again, _ := run(t, s, 0, "import", path)
			h.Contains(t, again, "5 unchanged", "Mail domains: 3 (unchanged: 3)", "Forwards: 1 (unchanged: 1)")
			hasPostfixAdminsData(t, s)

			// An export carries all of it.
			exported, _ := run(t, s, 0, "export", "--hashes")
			next := h.Start(t, h.Options{})
			load(t, next, 0, exported, "--dry-run")
			load(t, next, 0, exported)
			second, _ := run(t, next, 0, "export", "--hashes")
			h.Equal(t, "the second export", second, exported)
			hasPostfixAdminsData(t, next)

			h.Must(t, next.Admin(), api.MailDomainUpdate, api.MailDomainSetRequest{Name: "acme.example", CatchAll: []string{}})
			h.Contains(t, load(t, next, 0, exported), "mail domain acme.example: differs in catch_all")
			h.Contains(t, load(t, next, 0, exported, "--update"), "mail domain acme.example: updated catch_all")
		})
	}
}

func hasPostfixAdminsData(t *testing.T, s *h.Server) {
	t.Helper()
	admin := s.Admin()
	for addr, want := range map[string]string{
		"anyone@a-shop.example": "deliver [mira@acme.example tomas@acme.example]", "sales@acme.example": "deliver [tomas@acme.example partner@example.net]",
		"gone@acme.example": "defer [gone@acme.example]", "x@closed.example": "defer []", "x@relayed.example": "unknown []",
	} {
		reply := h.Must(t, admin, api.MailResolve, api.AddrRequest{Addr: addr})
		h.Equal(t, addr, fmt.Sprint(reply.Action, " ", reply.Targets), want)
	}
	mira := h.Must(t, admin, api.AuthCheck, api.AuthCheckRequest{Addr: "mira@acme.example", Password: h.Password})
	h.Equal(t, "mira", fmt.Sprintln(mira.User.DisplayName, mira.User.Tenant, mira.Mailbox.Maildir, mira.Mailbox.QuotaLimit), "Mira Voß acme.example acme.example/m/mira 51200000\n")
	h.Must(t, admin, api.AuthCheck, api.AuthCheckRequest{Addr: "tomas@acme.example", Password: h.Password, Service: "imap"})
	h.Refused(t, admin, api.AuthCheck, api.AuthCheckRequest{Addr: "tomas@acme.example", Password: h.Password, Service: "smtp"}, accountserver.CodeLoginFailed)

	acme := api.MailDomainRequest{Name: "acme.example"}
	domain := h.Must(t, s.User("admin+mira@acme.example"), api.MailDomainGet, acme).Domain
	h.Equal(t, "the limits", []int64{domain.MaxMailboxes, domain.MaxAliases, domain.MaxQuota}, []int64{2, 10, 102400000})
	h.Refused(t, s.User("admin+mira@acme.example"), api.MailDomainGet, api.MailDomainRequest{Name: "closed.example"}, accountserver.CodeNotFound)
	for _, name := range []string{"mira@acme.example", "boss@example.net"} {
		h.Refused(t, s.User(name), api.MailDomainGet, acme, accountserver.CodeForbidden)
	}
}

func TestNoMessageShowsTheDSN(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{})
	closed := fmt.Sprint("127.0.0.1:", servers.FreePort(t))
	for _, dsn := range []string{"mysql://pa:hunter2@" + closed + "/postfix", "mysql://pa:hunter2%zz@" + closed + "/postfix", "postgres://pa:hunter2@" + closed + "/postfix", "pa:hunter2@tcp(" + closed + ")/postfix"} {
		_, errs := run(t, s, 2, "import", dsn)
		h.Contains(t, errs, "the database")
		h.Lacks(t, errs, "hunter2")
	}
}

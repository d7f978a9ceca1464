package dbserver

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-sql-driver/mysql"

	"accountserver/actions/databases"
	"accountserver/internal/secrets"
)

// privileges for reading include what a dump needs.
var privileges = map[databases.Access]string{
	databases.ReadAccess: "SELECT, SHOW VIEW, LOCK TABLES",
	databases.FullAccess: "ALL PRIVILEGES",
}

// HostsOf returns the hosts of the accounts that have this user name.
func (s *Server) HostsOf(ctx context.Context, user string) ([]string, error) {
	return s.column(ctx, "list the accounts", "SELECT Host FROM mysql.user WHERE User = ?", user)
}

// CreateAccount gives the account a password that nobody knows.
func (s *Server) CreateAccount(ctx context.Context, a databases.Account) error {
	// A server may demand several characters of each class.
	password := "aa11--" + rand.Text()
	return s.execSecret(ctx, "create the account", "CREATE USER ?@? IDENTIFIED BY ? ACCOUNT LOCK", a.User, a.Host, password)
}

// DropAccount succeeds if there is none.
func (s *Server) DropAccount(ctx context.Context, a databases.Account) error {
	if err := s.exec(ctx, "drop the account", "DROP USER IF EXISTS ?@?", a.User, a.Host); err != nil {
		return err
	}
	return s.disconnect(ctx, a)
}

// SetPassword leaves the choice of the hash to the server.
func (s *Server) SetPassword(ctx context.Context, a databases.Account, password string) (hash databases.PasswordHash, err error) {
	if err := s.execSecret(ctx, "set the password", "ALTER USER ?@? IDENTIFIED BY ?", a.User, a.Host, password); err != nil {
		return hash, err
	}
	row := s.db.QueryRowContext(ctx, "SELECT plugin, authentication_string FROM mysql.user WHERE User = ? AND Host = ?", a.User, a.Host)
	err = row.Scan(&hash.Plugin, &hash.Hash)
	return hash, classify("show the account", err, true)
}

// SetPasswordHash changes nothing if the account has that hash, since a server with
// rules for passwords may refuse to be given a hash.
func (s *Server) SetPasswordHash(ctx context.Context, a databases.Account, hash databases.PasswordHash) error {
	present, err := s.column(ctx, "show the account", "SELECT authentication_string FROM mysql.user WHERE User = ? AND Host = ? AND plugin = ?", a.User, a.Host, hash.Plugin)
	if err != nil || slices.Contains(present, string(hash.Hash)) {
		return err
	}
	const step = "take the password's stored hash, so set the password again"
	return s.execSecret(ctx, step, "ALTER USER ?@? IDENTIFIED WITH "+quote(hash.Plugin)+" AS ?", a.User, a.Host, string(hash.Hash))
}

// SetAccess takes away before it gives, so that a failure leaves too little and never too much.
func (s *Server) SetAccess(ctx context.Context, a databases.Account, database string, access databases.Access) error {
	if access == databases.NoAccess {
		if err := s.exec(ctx, "lock the account", "ALTER USER ?@? ACCOUNT LOCK", a.User, a.Host); err != nil {
			return err
		}
	}
	// A locked account loses its rights too, since its scheduled events would go on with them.
	err := s.exec(ctx, "revoke the account's rights", "REVOKE ALL PRIVILEGES, GRANT OPTION FROM ?@?", a.User, a.Host)
	if err == nil && access != databases.NoAccess {
		err = s.grant(ctx, a, database, access)
	}
	return errors.Join(err, s.disconnect(ctx, a))
}

func (s *Server) grant(ctx context.Context, a databases.Account, database string, access databases.Access) error {
	// In a grant, _ and % are wildcards, unless MySQL runs with partial_revokes.
	var name, partialRevokes string
	rows, err := s.db.QueryContext(ctx, "SHOW GLOBAL VARIABLES LIKE 'partial_revokes'")
	if err == nil {
		defer rows.Close()
		for err == nil && rows.Next() {
			err = rows.Scan(&name, &partialRevokes)
		}
		err = errors.Join(err, rows.Err())
	}
	if err != nil {
		return classify("show its settings", err, true)
	}
	if partialRevokes != "ON" {
		database = strings.NewReplacer(`\`, `\\`, `_`, `\_`, `%`, `\%`).Replace(database)
	}
	if err := s.exec(ctx, "grant the account its rights", "GRANT "+privileges[access]+" ON "+quote(database)+".* TO ?@?", a.User, a.Host); err != nil {
		return err
	}
	return s.exec(ctx, "unlock the account", "ALTER USER ?@? ACCOUNT UNLOCK", a.User, a.Host)
}

func (s *Server) disconnect(ctx context.Context, a databases.Account) error {
	const step = "end the account's connections"
	// User names tell letter case apart, and this table's collation may not.
	ids, err := s.column(ctx, step, "SELECT id FROM information_schema.processlist WHERE CAST(user AS BINARY) = ?", []byte(a.User))
	if err != nil {
		return err
	}
	for _, id := range ids {
		_, err := s.db.ExecContext(ctx, "KILL CONNECTION ?", id)
		if answer, ok := errors.AsType[*mysql.MySQLError](err); err != nil && (!ok || answer.Number != errNoSuchConnection) {
			return classify(step, err, true)
		}
	}
	return nil
}

// Digest is of the server's own description of the account, so it needs no knowledge
// of how each version stores one.
func (s *Server) Digest(ctx context.Context, a databases.Account, database string) (string, error) {
	hosts, err := s.HostsOf(ctx, a.User)
	if err != nil || !slices.Contains(hosts, a.Host) {
		return "no account", err
	}
	exists, err := s.HasDatabase(ctx, database)
	if err != nil {
		return "", err
	}
	account, err := s.column(ctx, "show the account", "SHOW CREATE USER ?@?", a.User, a.Host)
	if err != nil {
		return "", err
	}
	grants, err := s.column(ctx, "show the account's rights", "SHOW GRANTS FOR ?@?", a.User, a.Host)
	slices.Sort(grants)
	return secrets.Digest(fmt.Sprint(exists, account, grants)), err
}

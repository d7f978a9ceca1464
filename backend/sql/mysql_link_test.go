//go:build !short

package sql

import (
	"context"
	"crypto/tls"
	"errors"
	"testing"

	"github.com/go-sql-driver/mysql"

	"accountserver/backend"
	"accountserver/integrationtest/servers"
)

func TestMariaDBTLSIsVerified(t *testing.T) {
	t.Parallel()
	ca := servers.NewCA(t)
	cert := ca.Issue(t, "database")
	dsn := servers.StartMariaDB(t, "--ssl-cert="+cert.CertFile, "--ssl-key="+cert.KeyFile, "--require-secure-transport").NewDatabase(t)
	trusting := &tls.Config{RootCAs: ca.Pool()}
	check(t, mysqlAt(t, MySQLOptions{DSN: dsn, TLS: trusting}).must(t).Update(t.Context(), increment))

	refused := func(dsn string, config *tls.Config, reason string) {
		t.Helper()
		wantRefusal(t, mysqlAt(t, MySQLOptions{DSN: dsn, TLS: config}), reason)
	}
	stranger := &tls.Config{RootCAs: servers.NewCA(t).Pool()}
	refused(dsn, stranger, "unknown authority")
	refused(dsn+"?tls=skip-verify", stranger, "unknown authority")
	refused(dsn, &tls.Config{RootCAs: ca.Pool(), ServerName: "other.example"}, "not other.example")
	refused(dsn+"?tls=skip-verify", nil, "does not verify")
	refused(dsn+"?tls=preferred", nil, "does not verify")
	plain := servers.StartMariaDB(t, servers.ByVendor("--skip-ssl", "--tls-version=")).NewDatabase(t)
	refused(plain, trusting, mysql.ErrNoTLS.Error())
	refused(plain+"?tls=preferred", trusting, mysql.ErrNoTLS.Error())
}

func TestMariaDBRestart(t *testing.T) {
	t.Parallel()
	server := servers.StartMariaDB(t)
	store := mysqlAt(t, MySQLOptions{DSN: server.NewDatabase(t)}).must(t)
	check(t, store.Update(t.Context(), increment))
	wantIncrements(t, store, 1)

	// A restart between two calls goes unnoticed.
	server.Restart(t)
	check(t, store.Update(t.Context(), increment))
	wantIncrements(t, store, 2)

	server.Kill()
	wantUnavailable(t, store)
	server.Restart(t)
	wantIncrements(t, store, 2)
	check(t, store.Ping(t.Context()))
	check(t, store.Update(t.Context(), increment))
}

func TestMariaDBLinkCutDuringWrite(t *testing.T) {
	t.Parallel()
	settings, err := mysql.ParseDSN(servers.MariaDBDSN(t))
	check(t, err)
	proxy := servers.NewProxy(t, settings.Addr)
	settings.Addr = proxy.Addr
	store := mysqlAt(t, MySQLOptions{DSN: settings.FormatDSN()}).must(t)
	check(t, store.Update(t.Context(), increment))

	err = store.Update(t.Context(), func(ctx context.Context, tx backend.Tx) error {
		defer proxy.Cut()
		return increment(ctx, tx)
	})
	if !errors.Is(err, backend.ErrUnavailable) {
		t.Errorf("got %v, want ErrUnavailable", err)
	}
	wantUnavailable(t, store)

	proxy.Heal()
	check(t, store.Update(t.Context(), increment))
	check(t, store.Ping(t.Context()))
	wantIncrements(t, store, 2)
}

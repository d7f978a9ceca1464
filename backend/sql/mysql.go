package sql

import (
	"cmp"
	"context"
	"crypto/tls"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strings"
	"time"

	"github.com/go-sql-driver/mysql"
	"github.com/jmoiron/sqlx"
	"github.com/pressly/goose/v3"
)

var mysqlDialect = &dialect{
	goose:      goose.DialectMySQL,
	migrations: "migrations/mysql",
	// Galera can roll a transaction back without an error. The statements that follow must not commit by themselves.
	setUp:           "SET autocommit = 0",
	begin:           "START TRANSACTION",
	lockCounters:    "SELECT epoch, revision, last_uid, term, leader, stamp FROM counters WHERE id = 1 FOR UPDATE",
	hasTable:        "SELECT COUNT(*) FROM information_schema.tables WHERE table_schema = DATABASE() AND table_name = ?",
	hostedDomains:   "SELECT DISTINCT domain FROM hosted_addresses",
	limitsWrites:    true,
	keepsSavepoints: true,
	timeout:         10 * time.Second,
	classify:        classifyMySQL,
	remote:          true,
	diskFull:        mysqlDiskFull,
}

const mysqlReaders = 16

// MySQLOptions says how to reach a MySQL or MariaDB database.
type MySQLOptions struct {
	DSN string
	// Hosts, if set, are the nodes of one cluster. They take the place of the DSN's host.
	Hosts []string
	// WriterIdleLimit, if set, is how long the server lets this process keep the write
	// lock once it has frozen or is cut off. It counts in whole seconds.
	WriterIdleLimit time.Duration
	// ReadDSN, if set, names a replica for the reads that allow one.
	ReadDSN string
	// TLS, if set, is required of the server, whatever the DSN says.
	TLS *tls.Config
	// Log is slog.Default if nil.
	Log *slog.Logger
}

func (o MySQLOptions) log() *slog.Logger { return cmp.Or(o.Log, slog.Default()) }

// perHost returns the options of each host, with that alone in Hosts.
func (o MySQLOptions) perHost() (each []MySQLOptions) {
	if len(o.Hosts) == 0 {
		return []MySQLOptions{o}
	}
	for _, addr := range o.Hosts {
		one := o
		one.Hosts = []string{addr}
		each = append(each, one)
	}
	return each
}

// OpenMySQL connects, and migrates the database as needed.
func OpenMySQL(ctx context.Context, options MySQLOptions) (*Store, error) {
	replica, err := replicaConnector(options)
	if err != nil {
		return nil, err
	}
	connector, err := openHosts(ctx, options)
	if err != nil {
		return nil, err
	}
	if err := prepareMySQL(ctx, connector, options.log()); err != nil {
		connector.close()
		return nil, connector.describe(err)
	}
	writers := sqlx.NewDb(sql.OpenDB(connector), "mysql")
	writers.SetMaxOpenConns(1)
	d := *mysqlDialect
	if seconds := int(options.WriterIdleLimit.Seconds()); seconds > 0 {
		d.idleLimit = fmt.Sprintf("SET SESSION wait_timeout = %d, net_read_timeout = %[1]d, net_write_timeout = %[1]d", seconds)
	}
	store := newStore(&d, mysqlPool(connector), writers)
	closePools := store.close
	store.close = func() error {
		defer connector.close()
		return closePools()
	}
	if replica != nil {
		hasty := *mysqlDialect
		hasty.timeout = replicaTimeout
		store.readers.replica = startReplica(&pool{db: mysqlPool(replica), dialect: &hasty})
	}
	return store, nil
}

// replicaConnector returns nil if there is no replica.
func replicaConnector(options MySQLOptions) (driver.Connector, error) {
	if options.ReadDSN == "" {
		return nil, nil
	}
	options.DSN, options.Hosts = options.ReadDSN, nil
	settings, err := mysqlSettings(options)
	if err != nil {
		return nil, fmt.Errorf("the read replica: %w", err)
	}
	return mysql.NewConnector(settings)
}

func mysqlPool(connector driver.Connector) *sqlx.DB {
	db := sqlx.NewDb(sql.OpenDB(connector), "mysql")
	db.SetMaxOpenConns(mysqlReaders)
	db.SetMaxIdleConns(mysqlReaders)
	db.SetConnMaxIdleTime(5 * time.Minute)
	return db
}

// CheckMySQL reports what is wrong with the options, without connecting.
func CheckMySQL(options MySQLOptions) error {
	for _, each := range options.perHost() {
		if _, err := mysqlSettings(each); err != nil {
			return err
		}
	}
	_, err := replicaConnector(options)
	return err
}

func mysqlSettings(options MySQLOptions) (*mysql.Config, error) {
	settings, err := mysql.ParseDSN(options.DSN)
	if err != nil || settings.DBName == "" {
		// The driver's message could quote the password.
		return nil, errors.New("the DSN must have the form USER:PASSWORD@tcp(HOST:PORT)/DATABASE")
	}
	if len(options.Hosts) > 0 {
		if settings.Net, settings.Addr = "tcp", options.Hosts[0]; settings.TLS != nil {
			// The driver fills it in again, with this host's name.
			settings.TLS.ServerName = ""
		}
	}
	if options.TLS != nil {
		settings.TLS, settings.AllowFallbackToPlaintext = options.TLS.Clone(), false
	}
	if settings.TLS != nil && (settings.TLS.InsecureSkipVerify || settings.AllowFallbackToPlaintext) {
		return nil, errors.New("the DSN asks for TLS that does not verify the server: use tls=true, or set sql.tls.ca")
	}
	host, _, _ := net.SplitHostPort(settings.Addr)
	if local := host == "localhost" || net.ParseIP(host).IsLoopback(); settings.TLS == nil && settings.Net != "unix" && !local {
		options.log().Warn("the connection to the database is not encrypted: set sql.tls", "addr", settings.Addr)
	}
	settings.ClientFoundRows = true
	settings.MultiStatements = false
	settings.Logger = slog.NewLogLogger(options.log().Handler(), slog.LevelDebug)
	if settings.Timeout == 0 {
		settings.Timeout = 5 * time.Second
	}
	if settings.Params == nil {
		settings.Params = map[string]string{}
	}
	// Outside strict mode, a value that is too long is cut without a word.
	settings.Params["sql_mode"] = "'STRICT_ALL_TABLES,NO_ENGINE_SUBSTITUTION'"
	settings.Params["autocommit"] = "1"
	return settings, settings.Apply(mysql.Charset("utf8mb4", "utf8mb4_bin"))
}

func prepareMySQL(ctx context.Context, connector driver.Connector, log *slog.Logger) error {
	db := openForMigration(connector)
	defer db.Close()
	greeting, cancel := context.WithTimeout(ctx, mysqlDialect.timeout)
	defer cancel()
	var flush int
	var readOnly string
	if err := db.QueryRowContext(greeting, "SELECT @@innodb_flush_log_at_trx_commit, @@read_only").Scan(&flush, &readOnly); err != nil {
		return err
	}
	if readOnly != "0" && readOnly != "OFF" {
		// A privileged user could migrate a replica, which would then stop replicating.
		return awaitSchema(ctx, db, log)
	}
	if flush != 1 && flush != 3 {
		log.Warn("the database may lose acknowledged writes in a power cut: set innodb_flush_log_at_trx_commit to 1", "is", flush)
	}
	known, err := knownSchema()
	if err != nil {
		return err
	}
	// With nothing to apply it needs no lock, and so no right to write. A look that
	// fails while another node changes the schema is repeated under the lock.
	if stored, err := schemaVersion(ctx, mysqlDialect, db); err == nil && stored >= known {
		return migrate(ctx, mysqlDialect, db)
	}
	return withMigrationLock(ctx, db, func(ctx context.Context) error { return migrate(ctx, mysqlDialect, db) })
}

func knownSchema() (version int64, err error) {
	files, err := migrationFiles.ReadDir(mysqlDialect.migrations)
	if err != nil {
		return 0, err
	}
	return goose.NumericComponent(files[len(files)-1].Name())
}

// awaitSchema gives the primary a minute to bring a replica's schema up to date.
func awaitSchema(ctx context.Context, db *sqlx.DB, log *slog.Logger) error {
	known, err := knownSchema()
	if err != nil {
		return err
	}
	for attempt := range 240 {
		stored, err := schemaVersion(ctx, mysqlDialect, db)
		if err != nil {
			return err
		}
		if stored >= known {
			// There is nothing to apply, but a newer schema is refused.
			return migrate(ctx, mysqlDialect, db)
		}
		if attempt == 0 {
			log.Warn("the database is read-only: waiting for the leader to migrate it", "schema", stored, "needed", known)
		}
		time.Sleep(250 * time.Millisecond)
	}
	return errors.New("it is read-only, and its schema is older than this version's: start the leader first")
}

func classifyMySQL(err error) failure {
	var cause *mysql.MySQLError
	if !errors.As(err, &cause) {
		return failedDatabase
	}
	const duplicate, deadlock, changedSinceRead, noSavepoint, badSyntax, noColumn = 1062, 1213, 1020, 1305, 1064, 1054
	switch state := string(cause.SQLState[:]); {
	case cause.Number == duplicate:
		return failedDuplicate
	case cause.Number == deadlock, cause.Number == changedSinceRead, cause.Number == noSavepoint:
		return failedRace
	case cause.Number == badSyntax, cause.Number == noColumn, strings.HasPrefix(state, "22"), strings.HasPrefix(state, "23"):
		return failedStatement
	default:
		return failedDatabase
	}
}

package importer

import (
	"cmp"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/go-sql-driver/mysql"
	_ "modernc.org/sqlite" // The driver "sqlite".
)

const databaseTimeout = time.Minute

// likeDSN matches a URL, and the form USER:PASSWORD@tcp(HOST)/DATABASE of Go's MySQL driver.
var likeDSN = regexp.MustCompile(`^[a-z][a-z0-9+]*://|@(tcp|unix)\(.*\)/`)

// ShownPath returns what to call a source in a message: a DSN may hold a password.
func ShownPath(path string) string {
	if likeDSN.MatchString(path) {
		return "the database"
	}
	return path
}

// openDatabase returns nil unless the source is a DSN, a file or a pipe that holds
// just a DSN, or a SQLite database.
func (r *reader) openDatabase(path string) (*sql.DB, error) {
	if r.Piped == nil && likeDSN.MatchString(path) {
		return openMySQL(path)
	}
	const longestDSN = 2048
	start := r.Piped
	if info, err := os.Stat(path); start == nil && err == nil && info.Mode().IsRegular() {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		if start, err = io.ReadAll(io.LimitReader(file, longestDSN)); err != nil {
			return nil, err
		}
	}
	switch text := trim(string(start[:min(len(start), longestDSN)])); {
	case strings.HasPrefix(text, "SQLite format 3\x00") && r.Piped == nil:
		absolute, err := filepath.Abs(path)
		if err != nil {
			return nil, err
		}
		return sql.Open("sqlite", (&url.URL{Scheme: "file", Path: absolute, RawQuery: "mode=ro"}).String())
	case likeDSN.MatchString(text) && !strings.ContainsAny(text, "\r\n"):
		return openMySQL(text)
	}
	return nil, nil
}

// openMySQL never passes on a parser's error, which may quote the password.
func openMySQL(dsn string) (*sql.DB, error) {
	malformed := errors.New("the DSN must be mysql://USER:PASSWORD@HOST/DATABASE, with %XX for a password's punctuation. Export the tables of another kind of database as CSV")
	var user *url.Userinfo
	if scheme, _, isURL := strings.Cut(dsn, "://"); isURL && !strings.ContainsAny(scheme, ":@") {
		link, err := url.Parse(dsn)
		if err != nil || scheme != "mysql" && scheme != "mariadb" {
			return nil, malformed
		}
		user, dsn = link.User, "tcp("+net.JoinHostPort(link.Hostname(), cmp.Or(link.Port(), "3306"))+")"+link.EscapedPath()+"?"+link.RawQuery
	}
	config, err := mysql.ParseDSN(dsn)
	if err != nil || config.DBName == "" {
		return nil, malformed
	}
	if user != nil {
		config.User = user.Username()
		config.Passwd, _ = user.Password()
	}
	config.Timeout, config.ReadTimeout, config.ParseTime = databaseTimeout, databaseTimeout, false
	connector, err := mysql.NewConnector(config)
	if err != nil {
		return nil, malformed
	}
	return sql.OpenDB(connector), nil
}

// tableRow is a row of a table, by the folded names of its columns. NULL is "".
type tableRow struct {
	file  string
	line  int
	cells map[string]string
}

// readDatabaseTable reports a table that is missing by found. name must be ours, not the source's.
func readDatabaseTable(tx *sql.Tx, name string) (rows []tableRow, found bool, err error) {
	result, err := tx.Query("SELECT * FROM `" + name + "` ORDER BY 1")
	const noSuchTable = 1146
	if refusal, ok := errors.AsType[*mysql.MySQLError](err); ok && refusal.Number == noSuchTable || err != nil && strings.Contains(err.Error(), "no such table") {
		return nil, false, nil
	} else if err != nil {
		return nil, false, err
	}
	defer result.Close()
	columns, err := result.Columns()
	values, targets := make([]sql.NullString, len(columns)), make([]any, len(columns))
	for i := range values {
		targets[i] = &values[i]
	}
	for err == nil && result.Next() {
		err = result.Scan(targets...)
		row := tableRow{file: name, line: len(rows) + 1, cells: map[string]string{}}
		for i, column := range columns {
			row.cells[fold(column)] = values[i].String
		}
		rows = append(rows, row)
	}
	return rows, true, errors.Join(err, result.Err())
}

// readFolderTable is readDatabaseTable for NAME.csv or NAME.tsv.
func (r *reader) readFolderTable(folder, name string, known func(heading string) bool) (rows []tableRow, found bool, err error) {
	file := tableFile(folder, name)
	if file == "" {
		return nil, false, nil
	}
	in, err := r.open(filepath.Join(folder, file))
	if err != nil {
		return nil, true, err
	}
	defer in.close()
	// A database's client prints not even a header for a table without rows.
	if in.firstLine() == "" {
		return nil, true, nil
	}
	t, err := r.findHeader(in, known)
	if err != nil {
		return nil, true, errors.New("it has no header")
	}
	columns := t.folded()
	err = t.scan(func(found record) error {
		// What the row was about cannot be told, and that would be imported without it.
		if found.fault != nil {
			return fmt.Errorf("line %d: %w", found.line, found.fault)
		}
		row := tableRow{file: file, line: found.line, cells: map[string]string{}}
		for i, cell := range found.cells {
			row.cells[columns[i]] = cell
		}
		rows = append(rows, row)
		return nil
	})
	return rows, true, err
}

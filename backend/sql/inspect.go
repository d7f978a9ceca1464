package sql

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jmoiron/sqlx"

	"accountserver/backend"
)

const inspectPage = 500

// consistencyChecks are queries that find nothing in a sound database. Each value
// that one returns is reported, formatted by its fault.
var consistencyChecks = []struct{ fault, query string }{
	{"resources: %s belongs to no user", "SELECT id FROM resources WHERE user_id NOT IN (SELECT id FROM users)"},
	{"mail_addresses: %s belongs to no resource", "SELECT address FROM mail_addresses WHERE resource_id NOT IN (SELECT id FROM resources)"},
	{"user_attributes: there is no user %s", "SELECT DISTINCT username FROM user_attributes WHERE username NOT IN (SELECT name FROM users)"},
	{"ssh_keys: %s belongs to no user", "SELECT fingerprint FROM ssh_keys WHERE owner_id NOT IN (SELECT id FROM users)"},
	{"events: revision %s is beyond the counter", "SELECT revision FROM events WHERE revision > (SELECT revision FROM counters)"},
	{"audit: revision %s is beyond the counter", "SELECT DISTINCT revision FROM audit WHERE revision > (SELECT revision FROM counters)"},
}

// outlivesUser reports whether a table's rows may name a user who was deleted.
func outlivesUser(table string) bool {
	// A certificate is kept while it is listed as revoked. Resources are checked
	// against the table users, wherever the accounts in use are.
	return slices.Contains([]string{"audit", "jobs", "replies", "resources"}, table) || strings.HasSuffix(table, "_certificates")
}

// Inspect implements backend.Inspector.
func (s *Store) Inspect(ctx context.Context, exists func(userID string) (bool, error), report func(fault string)) error {
	if err := s.inspectSnapshot(ctx, report); err != nil {
		return err
	}
	db := s.readers.db
	names, err := dataTables(ctx, s.readers.dialect, db)
	for _, table := range names {
		if err == nil && !outlivesUser(table) {
			err = inspectOwners(ctx, db, table, exists, report)
		}
	}
	return err
}

// snapshot is a querier on a read-only transaction, so all its reads see one state.
type snapshot struct {
	tx      *sqlx.Tx
	dialect *dialect
}

func (f snapshot) speaks() *dialect { return f.dialect }

func (f snapshot) query(ctx context.Context, statement string, args []any, each func(*sql.Rows) error) error {
	rows, err := f.tx.QueryContext(ctx, statement, args...)
	if err != nil {
		return err
	}
	return errors.Join(eachRow(rows, each))
}

func (snapshot) exec(context.Context, string, ...any) (sql.Result, error) {
	return nil, errors.New("a write during an inspection")
}

func (s *Store) inspectSnapshot(ctx context.Context, report func(string)) error {
	tx, err := s.readers.db.BeginTxx(ctx, &sql.TxOptions{ReadOnly: true, Isolation: sql.LevelRepeatableRead})
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }()
	for _, c := range consistencyChecks {
		var subjects []string
		if err := tx.SelectContext(ctx, &subjects, c.query); err != nil {
			return err
		}
		for _, subject := range subjects {
			report(fmt.Sprintf(c.fault, subject))
		}
	}
	return inspectIndexes(ctx, snapshot{tx, s.readers.dialect}, report)
}

// indexRow is a row of user_attributes, mail_addresses or ssh_keys, with the name of
// its user.
type indexRow struct{ table, username, key, value string }

// inspectIndexes compares the tables that repeat a part of each account with
// the accounts. None has an index by user, so they are read whole.
func inspectIndexes(ctx context.Context, q querier, report func(string)) error {
	unmatched := map[indexRow]bool{}
	for table, query := range map[string]string{
		"user_attributes": "SELECT u.name, a.name, a.value FROM user_attributes a JOIN users u ON u.name = a.username",
		"ssh_keys":        "SELECT u.name, k.fingerprint, u.id FROM ssh_keys k JOIN users u ON u.id = k.owner_id",
		"mail_addresses":  "SELECT u.name, a.address, r.id FROM mail_addresses a JOIN resources r ON r.id = a.resource_id JOIN users u ON u.id = r.user_id",
	} {
		err := q.query(ctx, query, nil, func(rows *sql.Rows) error {
			row := indexRow{table: table}
			err := rows.Scan(&row.username, &row.key, &row.value)
			unmatched[row] = true
			return err
		})
		if err != nil {
			return err
		}
	}
	for query := (backend.AccountQuery{Limit: inspectPage}); ; {
		page, err := accounts{q}.Search(ctx, query)
		if err != nil {
			return fmt.Errorf("reading the users after %q: %w", query.After, err)
		}
		for _, a := range page {
			for _, row := range indexRowsOf(a) {
				if !unmatched[row] {
					report(fmt.Sprintf("%s: %s of the user %s is missing", row.table, row.key, a.Name))
				}
				delete(unmatched, row)
			}
			query.After = a.Name
		}
		if len(page) < inspectPage {
			break
		}
	}
	for row := range unmatched {
		report(fmt.Sprintf("%s: %s is not as the user %s has it", row.table, row.key, row.username))
	}
	return nil
}

func indexRowsOf(a *backend.Account) (rows []indexRow) {
	for name, value := range a.Attributes {
		rows = append(rows, indexRow{"user_attributes", a.Name, name, value})
	}
	for _, key := range a.Credentials.SSHKeys {
		rows = append(rows, indexRow{"ssh_keys", a.Name, key.Fingerprint(), a.ID})
	}
	for _, r := range a.Resources {
		for _, name := range r.Names() {
			if name.Space == backend.SpaceMail {
				rows = append(rows, indexRow{"mail_addresses", a.Name, name.Value, r.ID})
			}
		}
	}
	return rows
}

// userColumn returns the column by which a table's rows belong to a user, or "",
// and the condition under which they do.
func userColumn(ctx context.Context, db *sqlx.DB, table string) (column, condition string, err error) {
	rows, err := db.QueryContext(ctx, "SELECT * FROM "+quote(table)+" LIMIT 0")
	if err != nil {
		return "", "", err
	}
	defer rows.Close()
	columns, err := rows.Columns()
	switch {
	case slices.Contains(columns, "user_id"):
		column, condition = "user_id", "user_id <> ''"
	case slices.Contains(columns, "subject_id") && slices.Contains(columns, "subject_kind"):
		column, condition = "subject_id", "subject_kind = '"+string(backend.SubjectUser)+"'"
	}
	return column, condition, errors.Join(err, rows.Err())
}

func inspectOwners(ctx context.Context, db *sqlx.DB, table string, exists func(string) (bool, error), report func(string)) error {
	column, condition, err := userColumn(ctx, db, table)
	if err != nil || column == "" {
		return err
	}
	from := " FROM " + quote(table) + " WHERE " + condition
	var ids []string
	if err := db.SelectContext(ctx, &ids, "SELECT DISTINCT "+column+from); err != nil {
		return err
	}
	for _, id := range ids {
		if found, err := exists(id); err != nil {
			return err
		} else if found {
			continue
		}
		// The user may just have been deleted, and its rows with it.
		var left int64
		if err := db.GetContext(ctx, &left, "SELECT COUNT(*)"+from+" AND "+column+" = ?", id); err != nil {
			return err
		}
		if left > 0 {
			report(fmt.Sprintf("%s: %d rows belong to the user id %s, which nobody has", table, left, id))
		}
	}
	return nil
}

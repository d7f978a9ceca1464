package sql

import (
	"context"
	"database/sql"
	"errors"
	"testing"

	"accountserver/backend"
)

const pageSize = 20

// populate adds user1000 to user3999, each with a mailbox, an attribute and an
// audit entry, and spreads them over three tenants.
func populate(t *testing.T, store *Store) {
	const digits = "(SELECT 0 AS d UNION SELECT 1 UNION SELECT 2 UNION SELECT 3 UNION SELECT 4 UNION SELECT 5 UNION SELECT 6 UNION SELECT 7 UNION SELECT 8 UNION SELECT 9)"
	const numbers = "(SELECT a.d * 1000 + b.d * 100 + c.d * 10 + e.d AS n FROM " +
		digits + " a, " + digits + " b, " + digits + " c, " + digits + " e WHERE a.d BETWEEN 1 AND 3) numbers"
	for _, statement := range []string{
		`INSERT INTO users (id, name, version, uid, status, disabled_for, tenant, email, email_verified, display_name, first_name,
			last_name, lang, shard, created_at, added_at, updated_at, expires_at, password_hash, password_scheme, password_changed_at)
			SELECT CONCAT('id', n), CONCAT('user', n), 1, n, 'active', '', CONCAT('tenant', n % 3), CONCAT('user', n, '@example.org'),
			0, '', '', '', '', '', 0, 0, 0, 0, '', '', 0 FROM ` + numbers,
		`INSERT INTO user_attributes (name, value, username) SELECT 'team', tenant, name FROM users`,
		`INSERT INTO resources (id, user_id, position, type, name, parent_id, status, resume_status, suspended, shard, original_shard,
			description, created_at, settings) SELECT id, id, 0, 'email', email, '', 'active', '', 0, '', '', '', 0, '{}' FROM users`,
		`INSERT INTO mail_addresses (address, resource_id) SELECT name, id FROM resources`,
		`INSERT INTO audit (created_at, actor, credential, call_path, outcome, user_id, username, tenant, object, comment, fields,
			field_values, revision, request_id) SELECT 0, '', '', '', '', id, name, tenant, '', '', '[]', '[]', 0, '' FROM users`,
	} {
		execute(t, store, statement)
	}
}

// plannedRead is a read whose cost must not grow with the number of users.
type plannedRead struct {
	name string
	// sqliteSeeks is the condition that SQLite must hand to an index.
	sqliteSeeks string
	// sortsMatches allows a sort, of the few rows that an equality has chosen.
	sortsMatches bool
	run          func(context.Context, backend.Tables) error
}

func plannedReads() []plannedRead {
	type read = func(context.Context, backend.Tables) error
	get := func(by func(backend.Accounts, context.Context, string) (*backend.Account, error), key string) read {
		return func(ctx context.Context, t backend.Tables) error {
			_, err := by(t.Accounts(), ctx, key)
			return err
		}
	}
	holder := func(name backend.Name) read {
		return func(ctx context.Context, t backend.Tables) error {
			_, err := t.Accounts().Holder(ctx, name)
			return err
		}
	}
	users := func(query backend.AccountQuery) read {
		query.Limit = pageSize
		return func(ctx context.Context, t backend.Tables) error {
			_, err := t.Accounts().Search(ctx, query)
			return err
		}
	}
	find := func(query backend.UserQuery) read {
		query.Limit = pageSize
		return func(ctx context.Context, t backend.Tables) error {
			_, err := t.Accounts().(backend.Finder).Find(ctx, query)
			return err
		}
	}
	resources := func(query backend.ResourceQuery) read {
		query.Limit = pageSize
		return func(ctx context.Context, t backend.Tables) error {
			_, err := t.Accounts().SearchResources(ctx, query)
			return err
		}
	}
	entries := func(filter backend.AuditFilter) read {
		return func(ctx context.Context, t backend.Tables) error {
			_, err := t.Audit().List(ctx, filter, backend.Span{Limit: pageSize, Reverse: true})
			return err
		}
	}
	const address = "user2500@example.org"
	team, tenant := map[string]string{"team": "tenant1"}, []string{"tenant1"}
	return []plannedRead{
		{"get by id", "(id=?)", false, get(backend.Accounts.ByID, "id2500")},
		{"get by name", "(name=?)", false, get(backend.Accounts.ByName, "user2500")},
		{"get by resource", "(id=?)", false, get(backend.Accounts.ByResource, "id2500")},
		{"holder of a uid", "(uid=?)", false, holder(backend.UIDName(2500))},
		{"holder of a contact", "(email=? AND tenant=?)", false, holder(backend.Name{Space: backend.SpaceContact, Value: address, Tenant: "tenant1"})},
		{"holder of an address", "(address=?)", false, holder(backend.ResourceName("email", address))},
		{"name prefix", "(name>? AND name<?)", false, users(backend.AccountQuery{Pattern: "user3*"})},
		{"some names", "(name=?)", true, users(backend.AccountQuery{Names: []string{"user2500", "user2600"}})},
		{"primary group", "(gid=?)", false, users(backend.AccountQuery{GID: 100})},
		{"contact", "(email=?", true, users(backend.AccountQuery{Email: address})},
		{"sub-addresses of a contact", "(email>? AND email<?)", true, users(backend.AccountQuery{EmailPattern: "user2500+*@example.org"})},
		{"contact in a tenant", "(email=?", true, users(backend.AccountQuery{Email: address, Tenants: tenant})},
		{"tenant", "(tenant=?)", false, users(backend.AccountQuery{Tenants: tenant})},
		{"attribute", "(name=? AND value=?)", false, users(backend.AccountQuery{Attributes: team})},
		{"deep page", "(name>?)", false, users(backend.AccountQuery{After: "user3000"})},
		{"deep page of a tenant", "(tenant=? AND name>?)", false, users(backend.AccountQuery{Tenants: tenant, After: "user3000"})},
		{"deep page of an attribute", "AND username>?)", false, users(backend.AccountQuery{Attributes: team, After: "user3000"})},
		{"resource prefix", "(name>? AND name<?)", false, resources(backend.ResourceQuery{Pattern: "user3*"})},
		{"resource address", "(address=?)", false, resources(backend.ResourceQuery{Address: address})},
		{"resource owner", "(user_id=?)", true, resources(backend.ResourceQuery{Owner: "user2500"})},
		{"deep page of resources", "(name>?)", false, resources(backend.ResourceQuery{AfterName: address, AfterType: "email"})},
		{"expiring", "(expires_at>? AND expires_at<?)", true, users(backend.AccountQuery{ExpiresBy: 5})},
		{"some ids", "(id=?)", true, find(backend.UserQuery{IDs: []string{"id2500", "id2600"}})},
		{"deep page of a group", "(group_id=? AND username>?)", false, find(backend.UserQuery{GroupID: "g", Behind: &backend.Match{Name: "user3000"}})},
		{"deep page by creation", "(created_at>?)", false, find(backend.UserQuery{Sort: backend.SortByCreation, Behind: &backend.Match{Time: 5, Name: "user3000"}})},
		{"resource alias", "(address=?)", true, resources(backend.ResourceQuery{AliasPattern: address})},
		{"audit by object", "(object=?)", false, entries(backend.AuditFilter{Object: new("group:staff")})},
		{"audit by outcome", "(outcome=?)", false, entries(backend.AuditFilter{Outcome: new("forbidden")})},
		{"audit by actor", "(actor=?)", false, entries(backend.AuditFilter{Actor: new("nobody")})},
		{"audit by call", "(call_path=?)", false, entries(backend.AuditFilter{Call: new("user/delete")})},
		{"audit by username", "(username=?)", false, func(ctx context.Context, t backend.Tables) error {
			_, err := t.Audit().List(ctx, backend.AuditFilter{Username: new("user2500")}, backend.Span{Limit: pageSize, Reverse: true})
			return err
		}},
	}
}

// explainer is a querier that asks for a statement's plan instead of its rows.
type explainer struct {
	*pool
	prefix string
	plan   []map[string]string
}

func (e *explainer) query(ctx context.Context, statement string, args []any, _ func(*sql.Rows) error) (err error) {
	e.plan, err = textRows(backend.WithScan(ctx, false), e.pool, e.prefix+statement, args...)
	return err
}

func textRows(ctx context.Context, q querier, statement string, args ...any) (found []map[string]string, err error) {
	err = q.query(ctx, statement, args, func(rows *sql.Rows) error {
		columns, err := rows.Columns()
		if err != nil {
			return err
		}
		targets := make([]any, len(columns))
		for i := range targets {
			targets[i] = new(sql.NullString)
		}
		err = rows.Scan(targets...)
		row := map[string]string{}
		for i, column := range columns {
			row[column] = targets[i].(*sql.NullString).String
		}
		found = append(found, row)
		return err
	})
	return found, err
}

// eachPlan judges the plan of every planned read. go test -v shows them.
func eachPlan(t *testing.T, store *Store, prefix string, judge func(*testing.T, plannedRead, []map[string]string)) {
	for _, read := range plannedReads() {
		t.Run(read.name, func(t *testing.T) {
			e := &explainer{pool: store.readers, prefix: prefix}
			if err := read.run(t.Context(), tables{e}); len(e.plan) == 0 || err != nil && !errors.Is(err, backend.ErrNotFound) {
				t.Fatalf("no plan: %v", err)
			}
			for _, step := range e.plan {
				t.Log(step)
			}
			judge(t, read, e.plan)
		})
	}
}

package sql

import (
	"cmp"
	"context"
	"database/sql"
	"maps"
	"slices"
	"strconv"

	"accountserver/backend"
)

// accounts implements backend.Accounts. An account is read by one statement,
// so it is never seen half changed.
type accounts struct{ q querier }

func (t tables) Accounts() backend.Accounts { return accounts(t) }

const joinResources = " LEFT JOIN resources r ON r.user_id = u.id"

var (
	selectAccounts   = "SELECT " + qualified("u", userColumns) + ", " + qualified("r", resourceColumns) + " FROM "
	selectByID       = selectAccounts + "users u" + joinResources + " WHERE u.id = ?"
	selectByName     = selectAccounts + "users u" + joinResources + " WHERE u.name = ?"
	selectByResource = selectAccounts + "resources owned JOIN users u ON u.id = owned.user_id" + joinResources + " WHERE owned.id = ?"
	selectResources  = "SELECT u.name, " + qualified("r", resourceColumns) + " FROM resources r JOIN users u ON u.id = r.user_id"
)

func (s accounts) ByID(ctx context.Context, id string) (*backend.Account, error) {
	return s.one(ctx, selectByID, id)
}

func (s accounts) ByName(ctx context.Context, name string) (*backend.Account, error) {
	return s.one(ctx, selectByName, name)
}

func (s accounts) ByResource(ctx context.Context, resourceID string) (*backend.Account, error) {
	return s.one(ctx, selectByResource, resourceID)
}

func (s accounts) one(ctx context.Context, statement, key string) (*backend.Account, error) {
	found, err := s.load(backend.WithScan(ctx, false), statement, []any{key})
	if err != nil {
		return nil, err
	}
	if len(found) == 0 {
		return nil, backend.ErrNotFound
	}
	return found[0], nil
}

// load gathers joined rows into accounts. It sorts them here, which spares the
// database a temporary table.
func (s accounts) load(ctx context.Context, statement string, args []any) ([]*backend.Account, error) {
	type placed struct {
		position int64
		owner    *backend.Account
		resource backend.Resource
	}
	var (
		found     []*backend.Account
		resources []placed
		byID      = map[string]*backend.Account{}
	)
	row := joinedRows.Get().(*joinedRow)
	defer joinedRows.Put(row)
	user, resource := &row.user, &row.resource
	err := s.q.query(ctx, statement, args, func(rows *sql.Rows) error {
		if err := rows.Scan(row.targets...); err != nil {
			return err
		}
		owner := byID[user.ID]
		if owner == nil {
			owner = user.account()
			byID[user.ID] = owner
			found = append(found, owner)
		}
		if resource.id.Valid {
			resources = append(resources, placed{resource.position.Int64, owner, resource.resource()})
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	slices.SortFunc(resources, func(a, b placed) int { return cmp.Compare(a.position, b.position) })
	for _, r := range resources {
		r.owner.Resources = append(r.owner.Resources, r.resource)
	}
	slices.SortFunc(found, func(a, b *backend.Account) int { return cmp.Compare(a.Name, b.Name) })
	return found, nil
}

func (s accounts) Search(ctx context.Context, query backend.AccountQuery) ([]*backend.Account, error) {
	statement, args := searchAccounts(query)
	return s.load(backend.WithScan(ctx, !query.IsLookUp()), statement, args)
}

func searchAccounts(query backend.AccountQuery) (string, []any) {
	from, w, order := chooseAccounts(query, "users m", "m.name")
	page := "(SELECT m.id FROM " + from + w.String() + " ORDER BY " + order + limit(query.Limit) + ") page"
	return selectAccounts + page + " JOIN users u ON u.id = page.id" + joinResources, w.args
}

// chooseAccounts adds a query's joins and conditions to tables among which users is m, and
// in which name is a column with the user's name. It also returns how best to sort by name.
func chooseAccounts(query backend.AccountQuery, tables, name string) (from string, w where, order string) {
	from = tables
	for i, attribute := range slices.Sorted(maps.Keys(query.Attributes)) {
		alias := "a" + strconv.Itoa(i)
		from += " JOIN user_attributes " + alias + " ON " + alias + ".username = m.name"
		w.add(alias+".name = ? AND "+alias+".value = ?", attribute, query.Attributes[attribute])
		name = "a0.username"
	}
	order = name
	if query.Email != "" {
		// Few users share an address. Sorting by an expression keeps the planner
		// from walking the index of names to save that sort.
		w.add("m.email = ?", query.Email)
		order = "LTRIM(" + name + ")"
	}
	w.oneOf("m.name", query.Names)
	if query.GID != 0 {
		// SQLite uses its index, which leaves out the private groups, only if it is told so.
		w.add("m.gid = ? AND m.gid <> 0", query.GID)
	}
	if query.EmailPattern != "" {
		w.match("m.email", query.EmailPattern, "")
		order = "LTRIM(" + name + ")"
	}
	w.match(name, query.Pattern, query.After)
	if query.After != "" {
		w.add(name+" <> ?", query.After)
	}
	w.oneOf("m.tenant", query.Tenants)
	w.equal("m.status", string(query.Status))
	if query.ExpiresBy != 0 && query.After != "" {
		// Many match, and sorting them again for each page would cost more than the names do.
		w.add("m.expires_at + 0 BETWEEN 1 AND ?", query.ExpiresBy)
	} else if query.ExpiresBy != 0 {
		// As for an address, or a search that finds nobody due would read every user.
		w.add("m.expires_at > 0 AND m.expires_at <= ?", query.ExpiresBy)
		order = "LTRIM(" + name + ")"
	}
	return from, w, order
}

func (s accounts) SearchResources(ctx context.Context, query backend.ResourceQuery) ([]backend.OwnedResource, error) {
	var (
		found    []backend.OwnedResource
		owner    string
		resource resourceRow
	)
	targets := append([]any{&owner}, resource.targets()...)
	statement, args := searchResources(query)
	err := s.q.query(backend.WithScan(ctx, !query.IsLookUp()), statement, args, func(rows *sql.Rows) error {
		err := rows.Scan(targets...)
		found = append(found, backend.OwnedResource{Resource: resource.resource(), Owner: owner})
		return err
	})
	return found, err
}

func searchResources(query backend.ResourceQuery) (string, []any) {
	var w where
	w.match("r.name", query.Pattern, query.AfterName)
	if query.AfterName != "" {
		w.add("(r.name <> ? OR r.type > ?)", query.AfterName, string(query.AfterType))
	}
	if query.Address != "" {
		w.add("r.id = (SELECT resource_id FROM mail_addresses WHERE address = ?)", query.Address)
	}
	if query.AddressPattern != "" {
		var among where
		among.match("address", query.AddressPattern, "")
		w.add("r.id IN (SELECT resource_id FROM mail_addresses"+among.String()+")", among.args...)
	}
	if query.AliasPattern != "" {
		var among where
		among.match("a.address", query.AliasPattern, "")
		among.add("a.address <> own.name")
		w.add("r.id IN (SELECT own.id FROM mail_addresses a JOIN resources own ON own.id = a.resource_id"+among.String()+")", among.args...)
	}
	w.equal("r.type", string(query.Type))
	w.equal("r.status", string(query.Status))
	w.equal("r.shard", query.Shard)
	w.equal("u.name", query.Owner)
	w.oneOf("u.tenant", query.Tenants)
	return selectResources + w.String() + " ORDER BY r.name, r.type" + limit(query.Limit), w.args
}

func (s accounts) Holder(ctx context.Context, name backend.Name) (userID string, err error) {
	statement, args := "SELECT user_id FROM resources WHERE name = ? AND type = ?", []any{name.Value, string(name.Space)}
	switch name.Space {
	case backend.SpaceUser:
		statement, args = "SELECT id FROM users WHERE name = ?", args[:1]
	case backend.SpaceUID:
		statement, args = "SELECT id FROM users WHERE uid = ?", args[:1]
	case backend.SpaceContact:
		statement, args = "SELECT id FROM users WHERE email = ? AND tenant = ?", []any{name.Value, name.Tenant}
	case backend.SpaceSSHKey:
		statement, args = "SELECT owner_id FROM ssh_keys WHERE fingerprint = ?", args[:1]
	case backend.SpaceMail:
		statement, args = "SELECT r.user_id FROM mail_addresses a JOIN resources r ON r.id = a.resource_id WHERE a.address = ?", args[:1]
	}
	err = queryRow(ctx, s.q, statement, args, &userID)
	return userID, err
}

func (s accounts) CountByScheme(ctx context.Context, tenants []string) (map[string]int64, error) {
	var w where
	w.oneOf("tenant", tenants)
	counts := map[string]int64{}
	statement := "SELECT password_scheme, COUNT(*) FROM users" + w.String() + " GROUP BY password_scheme"
	return counts, s.q.query(backend.WithScan(ctx, true), statement, w.args, func(rows *sql.Rows) error {
		var scheme string
		var count int64
		err := rows.Scan(&scheme, &count)
		counts[scheme] = count
		return err
	})
}

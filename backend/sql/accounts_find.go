package sql

import (
	"context"
	"database/sql"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json"

	"accountserver/backend"
)

// searchColumns are the columns of users that are derived for searching. They have no
// index, so they add no write to a change: a search by them reads the rows themselves.
var searchColumns = []string{"search_text", "sort_display_name", "sort_last_name", "second_factor"}

func searchValues(a *backend.Account) []any {
	return []any{a.SearchText(), a.SortText(backend.SortByDisplayName), a.SortText(backend.SortByLastName), a.Credentials.HasSecondFactor()}
}

const lastLogin = "COALESCE((SELECT MAX(l.logged_at) FROM last_logins l WHERE l.username = m.name), 0)"

// sortKey is the expression of an order, and whether it is a time or a text.
type sortKey struct {
	expression string
	isTime     bool
}

var sortKeys = map[backend.SortOrder]sortKey{
	backend.SortByEmail:       {"COALESCE(m.email, '')", false},
	backend.SortByDisplayName: {"m.sort_display_name", false},
	backend.SortByLastName:    {"m.sort_last_name", false},
	backend.SortByCreation:    {"m.created_at", true},
	backend.SortByExpiry:      {"COALESCE(NULLIF(m.expires_at, 0), " + strconv.FormatInt(int64(backend.NeverExpires), 10) + ")", true},
	backend.SortByLastLogin:   {lastLogin, true},
}

func (s accounts) Find(ctx context.Context, query backend.UserQuery) (found []backend.Match, err error) {
	from, w, name, byName := chooseUsers(query)
	beyond, direction := " > ?", ""
	if query.Descending {
		beyond, direction = " < ?", " DESC"
	}
	var match backend.Match
	columns, order, targets := "m.name", byName+direction, []any{&match.Name}
	if key, keyed := sortKeys[query.Sort]; keyed {
		columns, order = columns+", "+key.expression+" AS sort_key", "sort_key"+direction+", m.name"+direction
		if targets = append(targets, &match.Text); key.isTime {
			targets[1] = &match.Time
		}
		if last := query.Behind; last != nil {
			var value any = last.Text
			if key.isTime {
				value = int64(last.Time)
			}
			// The first term is one that an index can serve.
			w.add(key.expression+strings.Replace(beyond, " ?", "= ?", 1)+" AND ("+key.expression+beyond+" OR m.name"+beyond+")", value, value, last.Name)
		}
	} else if query.Behind != nil {
		w.add(name+beyond, query.Behind.Name)
	}
	statement := "SELECT " + columns + " FROM " + from + w.String() + " ORDER BY " + order + limit(query.Limit)
	err = s.q.query(backend.WithScan(ctx, true), statement, w.args, func(rows *sql.Rows) error {
		err := rows.Scan(targets...)
		found = append(found, match)
		return err
	})
	// A scan may wrap the statement in another, which promises no order.
	slices.SortFunc(found, query.Compare)
	return found, err
}

func (s accounts) CountMatches(ctx context.Context, query backend.UserQuery) (count int64, err error) {
	from, w, _, _ := chooseUsers(query)
	err = queryRow(backend.WithScan(ctx, true), s.q, "SELECT COUNT(*) FROM "+from+w.String(), w.args, &count)
	return count, err
}

// chooseUsers is chooseAccounts for a UserQuery, without its position. name is the column
// by which to go on from a user's name.
func chooseUsers(query backend.UserQuery) (from string, w where, name, byName string) {
	from, name = "users m", "m.name"
	if query.GroupID != "" {
		from, name = "users m JOIN group_members g ON g.user_id = m.id", "g.username"
	}
	query.After = ""
	from, w, byName = chooseAccounts(query.AccountQuery, from, name)
	w.equal("g.group_id", query.GroupID)
	w.oneOf("m.id", query.IDs)
	w.equal("m.shard", query.Shard)
	for _, word := range query.Words {
		w.add("INSTR(m.search_text, ?) > 0", word)
	}
	if query.Role != "" {
		// The column is a JSON list, and a string always has an encoding.
		item, _ := json.Marshal(query.Role)
		w.add("INSTR(m.roles, ?) > 0", string(item))
	}
	if query.SecondFactor != nil {
		w.add("m.second_factor = ?", *query.SecondFactor)
	}
	w.within("m.created_at", query.Created)
	if w.within("m.expires_at", query.Expires); query.Expires.IsSet() {
		w.add("m.expires_at > 0")
	}
	w.within(lastLogin, query.LastLogin)
	if query.IDs != nil {
		// As for an address, this keeps the planner from walking the index of names.
		byName = "LTRIM(m.name)"
	}
	return from, w, name, byName
}

func (w *where) within(expression string, period backend.Period) {
	if period.Since != 0 {
		w.add(expression+" >= ?", int64(period.Since))
	}
	if period.Until != 0 {
		w.add(expression+" < ?", int64(period.Until))
	}
}

var updateSearchColumns = "UPDATE users SET " + strings.Join(searchColumns, " = ?, ") + " = ? WHERE id = ?"

func (s accounts) Reindex(ctx context.Context, after string, most int) (string, error) {
	page, err := s.Search(ctx, backend.AccountQuery{After: after, Limit: most})
	for i := 0; err == nil && i < len(page); i++ {
		_, err = s.q.exec(ctx, updateSearchColumns, append(searchValues(page[i]), page[i].ID)...)
	}
	if err != nil || len(page) < most {
		return "", err
	}
	return page[most-1].Name, nil
}

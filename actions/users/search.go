package users

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
)

// namesAtOnce is how many of a page's accounts one query reads.
const namesAtOnce = 256

// Search answers user/search, for the call's caller. Another topic, or a job, can also
// reach it through actions.Serve, which first checks that the caller may search at all.
func (s *Service) Search(ctx context.Context, c *actions.Call, request *api.UserSearchRequest) (reply api.UserSearchReply, err error) {
	tables, page := s.pipeline.Read(), c.Page(request.Page)
	query, err := queryOf(ctx, c, tables, request)
	if err != nil {
		return reply, err
	}
	query.Limit, query.Behind = page.Span().Limit, positionOf(page, query)
	if err := c.Err(); err != nil {
		return reply, err
	}
	if isPlain(query) && !request.WithTotal {
		query.After = page.AfterKey()
		found, err := tables.Accounts().Search(ctx, query.AccountQuery)
		reply.Users, reply.More = actions.Paginate(page, found, func(a *backend.Account) string { return a.Name }, actions.ViewUser)
		return reply, err
	}
	finder, err := finderFor(ctx, tables)
	if err != nil {
		return reply, err
	}
	matches, err := finder.Find(ctx, query)
	if err != nil {
		return reply, err
	}
	var names []string
	names, reply.More = actions.Paginate(page, matches, func(m backend.Match) string { return cursorOf(query, m) }, func(m backend.Match) string { return m.Name })
	if reply.Users, err = usersNamed(ctx, tables, names, query.Tenants); err != nil || !request.WithTotal {
		return reply, err
	}
	if reply.Total = new(int64(len(names))); query.Behind != nil || reply.NextCursor != "" {
		*reply.Total, err = finder.CountMatches(ctx, query)
	}
	return reply, err
}

// isPlain reports whether every store can answer the query by itself, in one read.
func isPlain(query backend.UserQuery) bool {
	query.Behind = nil
	// Same would take an empty list of ids for none.
	return query.IDs == nil && query.EmailPattern == "" &&
		backend.Same(query, backend.UserQuery{AccountQuery: query.AccountQuery, Sort: backend.SortByName})
}

// usersNamed keeps the order of names. It leaves out a user who has just gone, or left the tenants.
func usersNamed(ctx context.Context, tables backend.Tables, names, tenants []string) (users []accountserver.User, err error) {
	for some := range slices.Chunk(names, namesAtOnce) {
		found, err := tables.Accounts().Search(ctx, backend.AccountQuery{Names: some, Tenants: tenants})
		if err != nil {
			return nil, err
		}
		for _, name := range some {
			if i, ok := slices.BinarySearchFunc(found, name, func(a *backend.Account, name string) int { return strings.Compare(a.Name, name) }); ok {
				users = append(users, actions.ViewUser(found[i]))
			}
		}
	}
	return users, nil
}

// cursorOf returns the key of the page that ends with a match. In the default order that
// is the user's name. In any other it has four lines: the order, a time, a name and a text.
func cursorOf(query backend.UserQuery, last backend.Match) string {
	if orderOf(query) == string(backend.SortByName) {
		return last.Name
	}
	return strings.Join([]string{orderOf(query), strconv.FormatInt(int64(last.Time), 10), last.Name, last.Text}, "\n")
}

// positionOf reads what cursorOf wrote, and returns nil on the first page.
func positionOf(page actions.Page, query backend.UserQuery) *backend.Match {
	if page.After == nil {
		return nil
	}
	lines := strings.SplitN(*page.After, "\n", 4)
	if len(lines) == 1 && orderOf(query) == string(backend.SortByName) {
		return &backend.Match{Name: lines[0]}
	}
	if len(lines) == 4 && lines[0] == orderOf(query) {
		if at, err := strconv.ParseInt(lines[1], 10, 64); err == nil {
			return &backend.Match{Time: backend.Time(at), Name: lines[2], Text: lines[3]}
		}
	}
	page.BadCursor()
	return nil
}

func orderOf(query backend.UserQuery) string {
	if query.Descending {
		return "-" + string(query.Sort)
	}
	return string(query.Sort)
}

package sql

import (
	"context"

	"accountserver/backend"
)

func (s accounts) Range(ctx context.Context, query backend.AccountRange) (found []*backend.Account, total int, err error) {
	ctx = backend.WithScan(ctx, true)
	var w where
	w.oneOf("m.tenant", query.Tenants)
	w.add("m.name NOT IN (SELECT username FROM user_attributes WHERE name = ?)", query.WithoutAttribute)
	if err := queryRow(ctx, s.q, "SELECT COUNT(*) FROM users m"+w.String(), w.args, &total); err != nil || query.Count == 0 || query.Skip >= total {
		return nil, total, err
	}
	page := "(SELECT m.id FROM users m" + w.String() + " ORDER BY m.name LIMIT ? OFFSET ?) page"
	found, err = s.load(ctx, selectAccounts+page+" JOIN users u ON u.id = page.id"+joinResources, append(w.args, query.Count, query.Skip))
	return found, total, err
}

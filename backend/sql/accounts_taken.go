package sql

import (
	"context"
	"slices"
	"strings"

	"accountserver/backend"
)

const (
	// valuesAtOnce bounds the values of one look-up.
	valuesAtOnce = 256
	// Up to valuesShared values of each column share a statement. More would make too many different ones to prepare.
	valuesShared = 4
)

// namePlace is a column in which names are looked for.
type namePlace struct {
	table, column string
	// space is "" for the resources, which have the names of all other spaces.
	space backend.Space
}

var namePlaces = []namePlace{
	{"users", "name", backend.SpaceUser}, {"users", "uid", backend.SpaceUID}, {"users", "email", backend.SpaceContact},
	{"mail_addresses", "address", backend.SpaceMail}, {"forwards", "address", backend.SpaceMail},
	{"ssh_keys", "fingerprint", backend.SpaceSSHKey}, {"resources", "name", ""},
}

func (p namePlace) has(name backend.Name) bool {
	return p.space == name.Space ||
		p.space == "" && !slices.ContainsFunc(namePlaces, func(other namePlace) bool { return other.space == name.Space })
}

// AnyTaken disregards tenants and the types of resources, and so may say yes too often.
func (s accounts) AnyTaken(ctx context.Context, names []backend.Name, holds []string) (taken bool, err error) {
	// Each term of a statement is one look-up.
	statements := make([]where, 1)
	lookUp := func(table, column string, values []any) {
		exists := "EXISTS (SELECT 1 FROM " + table
		if len(values) <= valuesShared {
			// For an IN, SQLite would first make a temporary table.
			for _, value := range values {
				statements[0].add(exists+" WHERE "+column+" = ?)", value)
			}
			return
		}
		for some := range slices.Chunk(values, valuesAtOnce) {
			var among, statement where
			among.in(column, some)
			statement.add(exists+among.String()+")", among.args...)
			statements = append(statements, statement)
		}
	}
	for _, place := range namePlaces {
		var values []any
		for _, name := range names {
			if place.has(name) {
				values = append(values, name.Value)
			}
		}
		lookUp(place.table, place.column, values)
	}
	lookUp("holds", "name_digest", asArgs(holds))
	for _, w := range statements {
		if len(w.terms) == 0 {
			continue
		}
		if err := queryRow(ctx, s.q, "SELECT "+strings.Join(w.terms, " OR "), w.args, &taken); taken || err != nil {
			return true, err
		}
	}
	return false, nil
}

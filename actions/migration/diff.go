package migration

import (
	"cmp"
	"context"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"time"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
)

const (
	// writeGrace is how long a second write that has not failed is left out of a diff.
	// Otherwise a busy server would never show an empty one.
	writeGrace = 5 * time.Second
	// maxRereads bounds how often a user who keeps changing is read again.
	maxRereads = 5
)

// pair is what the two stores have under one name. Either account may be nil.
type pair struct {
	name     string
	from, to *backend.Account
}

func (s *Service) read(ctx context.Context, tables backend.Tables, name string) (p pair, err error) {
	from, to := s.options.Mover.Sides(tables)
	p.name = name
	if p.from, err = backend.OrNil(from.ByName(ctx, name)); err == nil {
		p.to, err = backend.OrNil(to.ByName(ctx, name))
	}
	return p, err
}

// page returns the next names that either store has.
func (s *Service) page(ctx context.Context, c *actions.Call, asked api.Page) ([]pair, api.More, error) {
	page := c.Page(asked)
	if err := c.Err(); err != nil {
		return nil, api.More{}, err
	}
	if s.options.Mover == nil {
		return nil, api.More{}, errNotMoving
	}
	from, to := s.options.Mover.Sides(s.pipeline.Read())
	query := backend.AccountQuery{After: page.AfterKey(), Limit: page.Span().Limit}
	inOld, err := from.Search(ctx, query)
	if err != nil {
		return nil, api.More{}, err
	}
	inNew, err := to.Search(ctx, query)
	if err != nil {
		return nil, api.More{}, err
	}
	byName := map[string]pair{}
	for _, a := range inOld {
		byName[a.Name] = pair{name: a.Name, from: a}
	}
	for _, a := range inNew {
		byName[a.Name] = pair{name: a.Name, from: byName[a.Name].from, to: a}
	}
	sorted := slices.SortedFunc(maps.Values(byName), func(a, b pair) int { return cmp.Compare(a.name, b.name) })
	pairs, more := actions.Paginate(page, sorted, func(p pair) string { return p.name }, func(p pair) pair { return p })
	return pairs, more, nil
}

func (s *Service) diff(ctx context.Context, c *actions.Call, request *api.MigrationPageRequest) (api.MigrationDiffReply, error) {
	pairs, more, err := s.page(ctx, c, request.Page)
	reply := api.MigrationDiffReply{Examined: int64(len(pairs)), More: more}
	for _, p := range pairs {
		difference, err := s.confirm(ctx, p)
		if err != nil {
			return reply, err
		}
		if difference != nil {
			reply.Differences = append(reply.Differences, *difference)
		}
	}
	return reply, err
}

// confirm tells a difference from a write that fell between the reads of the two
// stores, by looking until it sees the same twice.
func (s *Service) confirm(ctx context.Context, seen pair) (*api.MigrationDifference, error) {
	tables := s.pipeline.Read()
	for looks := 1; !backend.Same(seen.from, seen.to); looks++ {
		repair, err := backend.OrNil(tables.Repairs().Get(ctx, backend.RepairFilter{Username: &seen.name}))
		if err != nil || repair != nil && repair.Failures == 0 && s.pipeline.Now().Sub(repair.CreatedAt.Std()) < writeGrace {
			return nil, err
		}
		again, err := s.read(ctx, tables, seen.name)
		if err != nil {
			return nil, err
		}
		if looks == maxRereads || backend.Same(seen.from, again.from) && backend.Same(seen.to, again.to) {
			difference := describe(seen)
			if repair != nil {
				difference.LastError = repair.LastError
			}
			return &difference, nil
		}
		seen = again
	}
	return nil, nil
}

var wordStart = regexp.MustCompile(`([a-z])([A-Z])`)

// describe goes by reflection, so that a new field of an account is compared too.
func describe(p pair) api.MigrationDifference {
	switch {
	case p.to == nil:
		return api.MigrationDifference{Username: p.name, Kind: api.DifferenceOnlyOld}
	case p.from == nil:
		return api.MigrationDifference{Username: p.name, Kind: api.DifferenceOnlyNew}
	}
	difference := api.MigrationDifference{Username: p.name, Kind: api.DifferenceFields}
	from, to := reflect.ValueOf(*p.from), reflect.ValueOf(*p.to)
	for i := range from.NumField() {
		if !backend.Same(from.Field(i).Interface(), to.Field(i).Interface()) {
			name := wordStart.ReplaceAllString(from.Type().Field(i).Name, "${1}_${2}")
			difference.Fields = append(difference.Fields, strings.ToLower(name))
		}
	}
	return difference
}

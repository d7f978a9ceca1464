package cli

import (
	"context"
	"fmt"
)

// serverState reads the server's objects, each kind when it is first asked for.
type serverState struct {
	*app
	byKind map[*kind]*listing
}

type listing struct {
	items  []*item
	byName map[string]*item
	err    error
}

func (s *serverState) objects(ctx context.Context, k *kind) *listing {
	if s.byKind == nil {
		s.byKind = map[*kind]*listing{}
	}
	if s.byKind[k] == nil {
		s.byKind[k] = s.read(ctx, k, object{})
	}
	return s.byKind[k]
}

func (s *serverState) partsOf(ctx context.Context, parent *item) *listing {
	k := parent.kind.parts
	return s.read(ctx, k, object{k.parent: parent.name()}, &node{name: k.parent, kind: '"', text: parent.name()})
}

// read adds the values in shared to each object that it lists.
func (s *serverState) read(ctx context.Context, k *kind, query object, shared ...*node) *listing {
	found := &listing{byName: map[string]*item{}}
	reply, err := s.fetch(ctx, k.list, query, nil)
	if err != nil {
		found.err = callError{error: fmt.Errorf("listing the %s: %w", k.section, err), call: k.list}
		return found
	}
	rows, _ := valuesAt(reply, []string{tableField(k.list.Reply)})
	for _, row := range rows {
		if k.ignores != nil && k.ignores(row) {
			continue
		}
		row.members = append(row.members, shared...)
		it := &item{kind: k, values: row}
		found.items, found.byName[it.name()] = append(found.items, it), it
	}
	return found
}

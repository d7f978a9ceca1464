package provisioning

import (
	"context"
	"maps"
	"slices"

	"accountserver/api"
	"accountserver/internal/scimmodel"
)

const (
	// maxExamined bounds a list that no index answers.
	maxExamined = 100_000
	scanBatch   = 1000
)

// page counts the matches of a list, and says which of them to return.
type page struct{ skip, count, total int }

func newPage(request *api.SCIMListRequest) *page {
	return &page{skip: max(request.Skip, 0), count: min(max(request.Count, 0), api.SCIMMaxCount)}
}

// takesNext counts one more match, and reports whether it is on the page.
func (p *page) takesNext() bool {
	p.total++
	return p.total > p.skip && p.total-p.skip <= p.count
}

func (p *page) reply(resources []scimmodel.Resource) api.SCIMListReply {
	reply := api.SCIMListReply{Total: p.total}
	for _, resource := range resources {
		reply.Resources = append(reply.Resources, api.SCIMResource(resource))
	}
	return reply
}

// source finds the users or the groups that may match a filter.
type source[Row any] struct {
	// indexed is the attributes that lookUp takes.
	indexed []string
	lookUp  func(context.Context, scimmodel.Equality) ([]Row, error)
	// after returns up to scanBatch rows that follow a name.
	after func(ctx context.Context, name string) ([]Row, error)
	name  func(Row) string
}

// candidates visits, in batches and in the order of their names, rows that include all matches.
func (s source[Row]) candidates(ctx context.Context, filter *scimmodel.Filter, visit func([]Row) error) error {
	lookUps := filter.LookUps(s.indexed...)
	if lookUps == nil {
		return s.scan(ctx, visit)
	}
	byName := map[string]Row{}
	for _, wanted := range lookUps {
		rows, err := s.lookUp(ctx, wanted)
		if err != nil {
			return err
		}
		if len(rows) >= scanBatch {
			// The look-up was cut short, and the total must be right.
			return s.scan(ctx, visit)
		}
		for _, row := range rows {
			byName[s.name(row)] = row
		}
	}
	for names := range slices.Chunk(slices.Sorted(maps.Keys(byName)), scanBatch) {
		rows := make([]Row, len(names))
		for i, name := range names {
			rows[i] = byName[name]
		}
		if err := visit(rows); err != nil {
			return err
		}
	}
	return nil
}

func (s source[Row]) scan(ctx context.Context, visit func([]Row) error) error {
	for last, examined := "", 0; ; {
		rows, err := s.after(ctx, last)
		if err != nil {
			return err
		}
		if examined += len(rows); examined > maxExamined {
			return invalid(scimmodel.TooMany, "this list would examine more than %d resources: filter by eq on one of %v", maxExamined, s.indexed)
		}
		if err := visit(rows); err != nil || len(rows) < scanBatch {
			return err
		}
		last = s.name(rows[len(rows)-1])
	}
}

package sql

import (
	"context"
	"database/sql"
	"errors"
	"slices"

	"accountserver/backend"
)

var jobsLayout = newLayout[backend.Job, backend.JobFilter]("jobs")

func (t tables) Jobs() backend.Jobs { return jobs{jobsLayout.on(t.q)} }

type jobs struct {
	table[backend.Job, backend.JobFilter]
}

// firstInLine chooses the jobs of one kind and urgency that wait behind no other,
// which the index jobs_due has in the order of run_at.
const firstInLine = " WHERE kind = ? AND status = 'pending' AND behind = 0 AND urgent = ?"

func (j jobs) Due(ctx context.Context, kind, node string, now backend.Time, most int) (due []backend.Job, err error) {
	const ready = " AND run_at <= ? AND (leased_until <= ? OR leased_by = ?) ORDER BY run_at, id"
	for _, urgent := range []bool{true, false} {
		found, err := j.scan(ctx, firstInLine+ready+limit(most), kind, urgent, now, now, node)
		if err != nil {
			return nil, err
		}
		due = append(due, found...)
	}
	return due, nil
}

func (j jobs) NextDue(ctx context.Context, kind string) (backend.Time, error) {
	var times []backend.Time
	for _, urgent := range []bool{true, false} {
		var at backend.Time
		if err := queryRow(ctx, j.q, "SELECT run_at FROM jobs"+firstInLine+" ORDER BY run_at"+limit(1), []any{kind, urgent}, &at); err == nil {
			times = append(times, at)
		} else if !errors.Is(err, backend.ErrNotFound) {
			return 0, err
		}
	}
	if len(times) == 0 {
		return 0, backend.ErrNotFound
	}
	return slices.Min(times), nil
}

func (j jobs) Depths(ctx context.Context) (depths []backend.JobDepth, err error) {
	const statement = "SELECT kind, status, COUNT(*), MIN(created_at) FROM jobs GROUP BY kind, status"
	err = j.q.query(backend.WithScan(ctx, true), statement, nil, func(rows *sql.Rows) error {
		var d backend.JobDepth
		err := rows.Scan(&d.Kind, &d.Status, &d.Count, &d.Oldest)
		depths = append(depths, d)
		return err
	})
	return depths, err
}

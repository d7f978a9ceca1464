package sql

import (
	"context"
	"database/sql"

	"accountserver/backend"
)

var jobsLayout = newLayout[backend.Job, backend.JobFilter]("jobs")

func (t tables) Jobs() backend.Jobs { return jobs{jobsLayout.on(t.q)} }

type jobs struct {
	table[backend.Job, backend.JobFilter]
}

func (j jobs) Due(ctx context.Context, kind, node string, now backend.Time, most int) ([]backend.Job, error) {
	const ready = " AND run_at <= ? AND (leased_until <= ? OR leased_by = ?) ORDER BY id"
	heads, err := j.scan(ctx, " JOIN (SELECT MIN(id) AS head FROM jobs WHERE kind = ? AND status = 'pending' AND lane > '' GROUP BY lane) lanes"+
		" ON id = head"+ready+limit(most), kind, now, now, node)
	if err != nil {
		return nil, err
	}
	loose, err := j.scan(ctx, " WHERE kind = ? AND status = 'pending' AND lane = ''"+ready+limit(most), kind, now, now, node)
	return append(heads, loose...), err
}

func (j jobs) Depths(ctx context.Context) (depths []backend.JobDepth, err error) {
	const statement = "SELECT kind, status, COUNT(*), MIN(created_at) FROM jobs GROUP BY kind, status"
	err = j.q.query(ctx, statement, nil, func(rows *sql.Rows) error {
		var d backend.JobDepth
		err := rows.Scan(&d.Kind, &d.Status, &d.Count, &d.Oldest)
		depths = append(depths, d)
		return err
	})
	return depths, err
}

package sql

import (
	"context"
	"database/sql"
	"errors"
	"math"

	"accountserver/backend"
)

// The writes here keep the column behind true: of the pending jobs in a lane, all
// but the first have it set. Due then never reads the rest of a lane.

type lane struct{ kind, name string }

func (j jobs) Insert(ctx context.Context, row *backend.Job) error {
	row.Behind = row.Lane != ""
	if err := j.table.Insert(ctx, row); err != nil {
		return err
	}
	return j.markFirst(ctx, lane{row.Kind, row.Lane}, row)
}

func (j jobs) Update(ctx context.Context, row *backend.Job) error {
	row.Behind = row.Lane != ""
	if err := j.table.Update(ctx, row); err != nil {
		return err
	}
	return j.markFirst(ctx, lane{row.Kind, row.Lane}, row)
}

func (j jobs) Put(ctx context.Context, row *backend.Job) error {
	if err := j.Update(ctx, row); !errors.Is(err, backend.ErrNotFound) {
		return err
	}
	return j.Insert(ctx, row)
}

func (j jobs) Delete(ctx context.Context, filter backend.JobFilter) (int64, error) {
	return j.DeleteSome(ctx, filter, math.MaxInt32)
}

func (j jobs) DeleteSome(ctx context.Context, filter backend.JobFilter, most int) (int64, error) {
	w := j.where(filter)
	if len(w.terms) == 0 {
		return 0, errNoCondition
	}
	var ids []int64
	lanes := map[lane]bool{}
	err := j.q.query(ctx, "SELECT id, kind, lane FROM jobs"+w.String()+limit(max(most, 1)), w.args, func(rows *sql.Rows) error {
		var id int64
		var in lane
		err := rows.Scan(&id, &in.kind, &in.name)
		ids, lanes[in] = append(ids, id), true
		return err
	})
	if err != nil {
		return 0, err
	}
	for _, id := range ids {
		if _, err := j.table.Delete(ctx, backend.JobFilter{ID: &id}); err != nil {
			return 0, err
		}
	}
	for in := range lanes {
		if err := j.markFirst(ctx, in, &backend.Job{}); err != nil {
			return 0, err
		}
	}
	return int64(len(ids)), nil
}

// markFirst mends a lane after a write, which can have put only its first two jobs
// wrong. If written is one of them, it is given its new value.
func (j jobs) markFirst(ctx context.Context, in lane, written *backend.Job) error {
	if in.name == "" {
		return nil
	}
	var first []backend.Job
	statement := "SELECT id, behind FROM jobs WHERE kind = ? AND status = 'pending' AND lane = ? ORDER BY id" + limit(2)
	err := j.q.query(ctx, statement, []any{in.kind, in.name}, func(rows *sql.Rows) error {
		var job backend.Job
		err := rows.Scan(&job.ID, &job.Behind)
		first = append(first, job)
		return err
	})
	for place, job := range first {
		if behind := place > 0; err == nil && job.Behind != behind {
			if _, err = j.q.exec(ctx, "UPDATE jobs SET behind = ? WHERE id = ?", behind, job.ID); job.ID == written.ID {
				written.Behind = behind
			}
		}
	}
	return err
}

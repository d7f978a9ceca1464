package audit

import (
	"context"
	"errors"
	"math"

	"accountserver/actions"
	"accountserver/actions/jobs"
	"accountserver/backend"
)

// entriesOf is the audit entries about a user, below an id. A later user of the same
// name has higher ids.
type entriesOf struct {
	Username string `json:"username"`
	BeforeID int64  `json:"before_id"`
}

// forgetDeleted has each deletion of a user remove what the pipeline kept about it:
// its values in the audit log, and the stored replies that show it.
func forgetDeleted(p *actions.Pipeline, runner *jobs.Runner) {
	values := jobs.NewErasure(runner, "audit", forgetValues)
	replies := jobs.NewErasure(runner, "replies", jobs.DeleteRows(backend.Tables.Replies))
	p.OnAccountChange(actions.React, "audit", func(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
		if after != nil {
			return nil
		}
		if err := replies.Begin(ctx, tx, backend.ReplyFilter{UserID: &before.ID}); err != nil {
			return err
		}
		// The job that finishes a rename may not have reached every entry.
		former, err := actions.FormerNames(ctx, tx, before.ID)
		for _, f := range former {
			err = errors.Join(err, values.Begin(ctx, tx, entriesOf{f.Name, math.MaxInt64}))
		}
		if err != nil {
			return err
		}
		return values.Begin(ctx, tx, entriesOf{before.Name, math.MaxInt64})
	})
}

func forgetValues(ctx context.Context, tx *actions.Tx, entries entriesOf, limit int) (*entriesOf, error) {
	reached, err := tx.Audit().Forget(ctx, entries.Username, entries.BeforeID, limit)
	if reached == 0 {
		return nil, err
	}
	return &entriesOf{entries.Username, reached}, err
}

package daemon

import (
	"context"
	"errors"
	"fmt"
	"os"

	"accountserver/actions"
	"accountserver/backend"
	"accountserver/internal/secrets"
)

// resealBatch is how many accounts one transaction of a rotation goes through.
const resealBatch = 100

// RotateSecretKey seals everything under the key file's newest generation, after
// adding one if add is set, and returns how many values it changed. The daemon
// may be running. The older generations stay in the file, so everything opens
// wherever this is cut short.
func RotateSecretKey(ctx context.Context, options Options, add bool) (resealed int, err error) {
	// A mistaken folder would get a new key and database, and rotate those.
	path := (&Daemon{Options: options}).secretKeyFile()
	if _, err := os.Stat(path); err != nil {
		return 0, fmt.Errorf("no secret key (give the daemon's --config and --data-dir): %w", err)
	}
	d, err := open(ctx, options)
	if err != nil {
		return 0, err
	}
	defer d.Stop()
	if !d.leading() {
		return 0, errors.New("this node is a follower: rotate the key on the leader")
	}
	if add {
		if err := secrets.AddGeneration(path); err != nil {
			return 0, err
		}
	}
	r := &rotation{pipeline: d.pipeline}
	for _, step := range []func(context.Context) error{r.begin, r.tables, r.accounts} {
		if err := step(ctx); err != nil {
			return r.resealed, fmt.Errorf("%w; keep every key in %s, and finish with --reseal-only", err, path)
		}
	}
	if r.unopened > 0 {
		return r.resealed, fmt.Errorf("%d values do not open, and stay as they were; the first: %w", r.unopened, r.firstFault)
	}
	return r.resealed, nil
}

type rotation struct {
	pipeline           *actions.Pipeline
	resealed, unopened int
	firstFault         error
}

// visitor goes on past a damaged value, which must not keep the rest under the old key.
func (r *rotation) visitor(tx *actions.Tx) func(*secrets.Sealed) error {
	return func(sealed *secrets.Sealed) error {
		fresh, fault := r.pipeline.Keyring.Reseal(*sealed)
		changed := fresh != *sealed
		*sealed = fresh
		tx.AfterCommit(func() {
			if changed {
				r.resealed++
			}
			if fault != nil {
				if r.unopened++; r.unopened == 1 {
					r.firstFault = fault
				}
			}
		})
		return nil
	}
}

// begin moves the key check first, so that a start with the file as it was is
// refused before any other value needs the new key.
func (r *rotation) begin(ctx context.Context) error {
	return r.pipeline.Perform(ctx, "host/rotate_secret_key", func(ctx context.Context, tx *actions.Tx) error {
		check, err := tx.Settings().Get(ctx, backend.SettingFilter{Name: new(keyCheck)})
		if err != nil {
			return err
		}
		if _, err := secrets.Visit(check, r.visitor(tx)); err != nil {
			return err
		}
		tx.Raise("secret_key.rotate", actions.Subject{Object: "setting:secret_key"})
		return tx.Settings().Update(ctx, check)
	})
}

func (r *rotation) tables(ctx context.Context) error {
	for cursor := (backend.SealedCursor{}); !cursor.Done; {
		from := cursor
		err := r.pipeline.Housekeep(ctx, func(ctx context.Context, tx *actions.Tx) (err error) {
			cursor, err = tx.VisitSealed(ctx, from, r.visitor(tx))
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// accounts saves every account that has credentials, changed or not, since a
// store may seal them whole. It goes past Tx.Edit: the user is the same, and
// keeps its version.
func (r *rotation) accounts(ctx context.Context) error {
	for query := (backend.AccountQuery{Limit: resealBatch}); ; {
		var batch []*backend.Account
		err := r.pipeline.Housekeep(ctx, func(ctx context.Context, tx *actions.Tx) (err error) {
			if batch, err = tx.Accounts().Search(ctx, query); err != nil {
				return err
			}
			for _, before := range batch {
				if backend.Same(before.Credentials, backend.Credentials{}) {
					continue
				}
				after := before.Clone()
				if _, err := secrets.Visit(&after.Credentials, r.visitor(tx)); err != nil {
					return err
				}
				if err := tx.Accounts().Save(ctx, before, after); err != nil {
					return err
				}
				tx.Invalidate(actions.AccountTag(after.Name))
			}
			return nil
		})
		if err != nil || len(batch) < resealBatch {
			return err
		}
		query.After = batch[len(batch)-1].Name
	}
}

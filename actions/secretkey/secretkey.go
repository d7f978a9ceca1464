// Package secretkey binds a database to its secret key, and moves the stored secrets
// to a new generation of that key. It has no calls, and so no Service.
package secretkey

import (
	"context"
	"fmt"
	"slices"

	"accountserver/actions"
	"accountserver/backend"
	"accountserver/internal/secrets"
)

// CheckSetting is the setting that holds a sealed value, by which a start tells
// whether its secret key is the database's.
const CheckSetting = "secret_key_check"

// resealBatch is how many accounts one transaction of a rotation goes through.
const resealBatch = 100

// UnopenedError says that Reseal reached its end, but met values that no key opens.
type UnopenedError struct {
	Count int
	First error
}

func (e *UnopenedError) Error() string {
	return fmt.Sprintf("%d values do not open, and stay as they were; the first: %v", e.Count, e.First)
}

func (e *UnopenedError) Unwrap() error { return e.First }

// Reseal seals every stored secret under the keyring's newest generation, and
// returns how many values it changed. It works in short transactions, so a
// daemon may be running, and it may be run again after a failure.
func Reseal(ctx context.Context, p *actions.Pipeline) (resealed int, err error) {
	r := &rotation{pipeline: p}
	for _, step := range []func(context.Context) error{r.begin, r.tables, r.accounts} {
		if err := step(ctx); err != nil {
			return r.resealed, err
		}
	}
	if r.unopened > 0 {
		return r.resealed, &UnopenedError{Count: r.unopened, First: r.firstFault}
	}
	return r.resealed, nil
}

// rotation counts only what has been committed.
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
		check, err := tx.Settings().Get(ctx, backend.SettingFilter{Name: new(CheckSetting)})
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
				// LDAP seals the hashes of resources with the credentials.
				hasHash := slices.ContainsFunc(before.Resources, func(r backend.Resource) bool { return r.PasswordHash != "" })
				if !hasHash && backend.Same(before.Credentials, backend.Credentials{}) {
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

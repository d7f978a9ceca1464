package secretkey

import (
	"context"
	"errors"

	"accountserver/actions"
	"accountserver/backend"
)

const checkLabel = "settings/" + CheckSetting

// ErrWrongKey means that the database was sealed under another secret key.
var ErrWrongKey = errors.New("wrong secret key")

// InUse reports whether a database is bound to a secret key, as every one is that
// has had a leader.
func InUse(ctx context.Context, tables backend.Tables) (bool, error) {
	count, err := tables.Settings().Count(ctx, backend.SettingFilter{Name: new(CheckSetting)})
	return count > 0, err
}

// Check returns ErrWrongKey if the database is bound to another key than the pipeline's.
func Check(ctx context.Context, p *actions.Pipeline) error {
	if err := openCheck(ctx, p, p.Read()); !errors.Is(err, backend.ErrNotFound) {
		return err
	}
	return nil
}

// Bind is Check for a process that may write. It binds a new database to the key.
func Bind(ctx context.Context, p *actions.Pipeline) error {
	if err := openCheck(ctx, p, p.Read()); !errors.Is(err, backend.ErrNotFound) {
		return err
	}
	return p.Housekeep(ctx, func(ctx context.Context, tx *actions.Tx) error {
		if err := openCheck(ctx, p, tx); !errors.Is(err, backend.ErrNotFound) {
			return err
		}
		return tx.Settings().Insert(ctx, &backend.Setting{Name: CheckSetting, Secret: p.Keyring.Seal(nil, checkLabel)})
	})
}

func openCheck(ctx context.Context, p *actions.Pipeline, tables backend.Tables) error {
	setting, err := tables.Settings().Get(ctx, backend.SettingFilter{Name: new(CheckSetting)})
	if err != nil {
		return err
	}
	if _, err := p.Keyring.Open(setting.Secret, checkLabel); err != nil {
		return ErrWrongKey
	}
	return nil
}

package databases

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/go-json-experiment/json"

	"accountserver/backend"
)

var (
	errForeignDatabase = &RefusedError{Summary: "the database server has a database of this name that this server did not make, so it is left alone"}
	errForeignAccount  = &RefusedError{Summary: "the database server has an account of this name that was not made for this database, so it is left alone"}
	errUnknownPassword = &RefusedError{Summary: "the password was imported, or set before its shard had a database server: set it again"}
)

// errSuperseded ends a task whose resource has moved away meanwhile. That has a job of its own.
var errSuperseded = errors.New("the resource has moved")

// apply brings the database and its account to the wanted state, and returns the
// server's digest of them. An account that cannot be brought there is locked.
func (t *task) apply(ctx context.Context, wanted state) (serverDigest string, err error) {
	if t.row.TriedDigest == wanted.digest() && t.row.LastError == "" && t.row.NewPassword == "" {
		// A repeated job must not end the account's connections for nothing.
		if serverDigest, err = t.server.Digest(ctx, wanted.Account, t.name); err != nil || serverDigest == t.row.ServerDigest {
			return serverDigest, err
		}
	}
	if err = t.setUp(ctx, wanted); err == nil {
		return t.server.Digest(ctx, wanted.Account, t.name)
	}
	if _, refused := errors.AsType[*RefusedError](err); refused && t.row.AccountUser != "" {
		if lockErr := t.server.SetAccess(ctx, accountOf(t.row), t.name, NoAccess); errors.Is(lockErr, ErrUnreachable) {
			return "", lockErr
		}
	}
	return "", err
}

func (t *task) setUp(ctx context.Context, wanted state) error {
	// The row may get a later password meanwhile, which has a job of its own.
	password := *t.row
	if accountOf(t.row) != wanted.Account {
		if err := t.dropAccount(ctx); err != nil {
			return err
		}
	}
	hosts, err := t.server.HostsOf(ctx, wanted.Account.User)
	if err != nil {
		return err
	}
	// An account of the same name at another host could take our account's connections.
	if t.row.AccountUser == "" && len(hosts) > 0 {
		return errForeignAccount
	}
	if err := t.ensureDatabase(ctx); err != nil {
		return err
	}
	if !slices.Contains(hosts, wanted.Account.Host) {
		own := func(row *backend.HostedDatabase, ours bool) {
			if row.AccountUser, row.AccountHost = "", ""; ours {
				row.AccountUser, row.AccountHost = wanted.Account.User, wanted.Account.Host
			}
		}
		if err := t.create(ctx, own, func() error { return t.server.CreateAccount(ctx, wanted.Account) }); err != nil {
			return err
		}
	}
	if err := t.setPassword(ctx, wanted, &password); err != nil {
		return err
	}
	return t.server.SetAccess(ctx, wanted.Account, t.name, wanted.Access)
}

func (t *task) ensureDatabase(ctx context.Context) error {
	switch exists, err := t.server.HasDatabase(ctx, t.name); {
	case err != nil || exists && t.row.Made:
		return err
	case exists:
		return errForeignDatabase
	}
	own := func(row *backend.HostedDatabase, ours bool) { row.Made = ours }
	return t.create(ctx, own, func() error { return t.server.CreateDatabase(ctx, t.name) })
}

// create notes that a thing is ours before it is made, so that a crash in between
// cannot disown it. After a refusal it is not ours: another may just have made it.
func (t *task) create(ctx context.Context, own func(row *backend.HostedDatabase, ours bool), create func() error) error {
	if err := t.note(ctx, func(row *backend.HostedDatabase) {
		if row.ResourceID != "" {
			own(row, true)
		}
	}); err != nil {
		return err
	}
	if t.row.ResourceID == "" {
		return errSuperseded
	}
	err := create()
	if _, refused := errors.AsType[*RefusedError](err); refused {
		return cmp.Or(t.note(ctx, func(row *backend.HostedDatabase) { own(row, false) }), err)
	}
	return err
}

// setPassword takes the password from known, which is the row as it was read with the resource.
func (t *task) setPassword(ctx context.Context, wanted state, known *backend.HostedDatabase) error {
	keyring, label := t.pipeline.Keyring, secretLabel(known.ResourceID)
	replace := func(change func(*backend.HostedDatabase)) error {
		return t.note(ctx, func(row *backend.HostedDatabase) {
			if row.ResourceID == known.ResourceID && row.PasswordChangedAt == known.PasswordChangedAt {
				change(row)
			}
		})
	}
	sealed := cmp.Or(known.NewPassword, known.ServerHash)
	if !wanted.HasPassword || sealed == "" || known.PasswordChangedAt != wanted.PasswordChangedAt {
		err := replace(func(row *backend.HostedDatabase) { row.NewPassword, row.ServerHash = "", "" })
		if err == nil && wanted.HasPassword {
			return errUnknownPassword
		}
		return err
	}
	plain, err := keyring.Open(sealed, label)
	if err != nil {
		return &RefusedError{Summary: "the stored password cannot be read: set it again", Detail: err.Error()}
	}
	var hash PasswordHash
	if known.NewPassword == "" {
		if err := json.Unmarshal(plain, &hash); err != nil {
			return err
		}
		return t.server.SetPasswordHash(ctx, wanted.Account, hash)
	}
	if hash, err = t.server.SetPassword(ctx, wanted.Account, string(plain)); err != nil {
		return err
	}
	if plain, err = json.Marshal(hash); err != nil {
		return err
	}
	return replace(func(row *backend.HostedDatabase) { row.NewPassword, row.ServerHash = "", keyring.Seal(plain, label) })
}

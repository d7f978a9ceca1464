package access

import (
	"context"
	"errors"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

const (
	maxNameChars        = 255
	maxDescriptionChars = 1000

	mayRead  = accountserver.PermissionAccessRead
	mayWrite = accountserver.PermissionAccessWrite
)

// handleRead gives read the committed state.
func handleRead[Request, Reply any](p *actions.Pipeline, call api.Call[Request, Reply], read func(context.Context, *actions.Call, backend.Tables, *Request) (Reply, error)) {
	actions.HandleRead(p, call, func(ctx context.Context, c *actions.Call, request *Request) (Reply, error) {
		return read(ctx, c, p.Read(), request)
	})
}

// handleWrite runs a change under judgeByPresentRights.
func handleWrite[Request, Reply any](p *actions.Pipeline, call api.Call[Request, Reply], change func(context.Context, *actions.Tx, *Request) (Reply, error)) {
	actions.HandleWrite(p, call, func(ctx context.Context, tx *actions.Tx, request *Request) (reply Reply, err error) {
		err = judgeByPresentRights(ctx, tx, func() (err error) {
			if !call.Access.Scoped && !tx.Caller.Can(mayWrite, "") {
				return actions.Lacks(mayWrite)
			}
			reply, err = change(ctx, tx, request)
			return err
		})
		return reply, err
	})
}

// judgeByPresentRights gives a change the caller as the transaction finds it, and
// refuses one that leaves the server without an administrator.
func judgeByPresentRights(ctx context.Context, tx *actions.Tx, change func() error) error {
	caller, err := presentCaller(ctx, tx)
	if err != nil {
		return err
	}
	tx.Caller = caller
	had, err := hasWorkingAdmin(ctx, tx, "")
	if err != nil {
		return err
	}
	if err := change(); err != nil || !had {
		return err
	}
	return keepAdmin(ctx, tx, "")
}

// record audits a change, and has every node load its callers' rights again.
func record[View any](tx *actions.Tx, subject actions.Subject, before, after *View) {
	tx.Invalidate(RightsTag)
	actions.Note(tx, subject, before, after)
}

// about is the subject of an entry for the readers of tenant, which need not be
// the user's. account may be nil.
func about(object, tenant string, account *backend.Account) actions.Subject {
	subject := actions.Subject{Object: object, Tenant: tenant}
	if account != nil {
		subject.Account = &backend.Account{ID: account.ID, Name: account.Name, Tenant: tenant}
	}
	return subject
}

// reaches reports whether the caller holds the call's permission over a tenant.
func reaches(c *actions.Call, tenant string) bool {
	return c.Caller.Can(c.Descriptor.Access.Permission, tenant)
}

// hide gives one answer both for what does not exist and for what the caller may
// not see.
func hide(c *actions.Call, thing string, err error, reachable func() bool) error {
	if errors.Is(err, backend.ErrNotFound) || err == nil && !reachable() {
		return c.Hidden(thing)
	}
	return err
}

// TenantOfNew returns the tenant in which something is to be created, if the
// caller may create it there.
func TenantOfNew(ctx context.Context, tx *actions.Tx, asked string) (string, error) {
	tenant := tx.At("tenant").Optional(asked, validators.Label)
	if err := tx.Err(); err != nil {
		return "", err
	}
	permission := tx.Descriptor.Access.Permission
	if tenants := tx.Caller.Tenants(permission); asked == "" && len(tenants) == 1 {
		tenant = tenants[0]
	}
	if !reaches(tx.Call, tenant) {
		tx.At("tenant").Deny("must be one in which the caller has the permission " + string(permission))
		return "", tx.Err()
	}
	return tenant, checkTenant(ctx, tx, "tenant", tenant)
}

func description(c *actions.Call, text string) string {
	return c.At("description").Take(validators.Text(text, maxDescriptionChars))
}

func redescribe(c *actions.Call, stored, given *string) {
	if given != nil {
		*stored = description(c, *given)
	}
}

// set stores a value that is given, and reports whether that was a change.
func set(stored, given *bool) bool {
	if given == nil || *given == *stored {
		return false
	}
	*stored = *given
	return true
}

// insertNamed stores a row whose name must be free.
func insertNamed[Row, Filter any](ctx context.Context, table backend.Table[Row, Filter], row *Row, what string) error {
	err := table.Insert(ctx, row)
	if errors.Is(err, backend.ErrDuplicate) {
		return accountserver.CodeConflict.Errorf("the %s is taken", what)
	}
	return err
}

// deleteAll runs each deletion, and stops at the first that fails.
func deleteAll(ctx context.Context, deletions ...func(context.Context) error) error {
	for _, deletion := range deletions {
		if err := deletion(ctx); err != nil {
			return err
		}
	}
	return nil
}

func rows[Row, Filter any](table backend.Table[Row, Filter], filter Filter) func(context.Context) error {
	return func(ctx context.Context) error {
		_, err := table.Delete(ctx, filter)
		return err
	}
}

// missing is hide for a lookup that has failed.
func missing(c *actions.Call, thing string, err error) error {
	return hide(c, thing, err, func() bool { return false })
}

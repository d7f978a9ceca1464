package access

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

const (
	maxManagedObjects  = 20_000
	maxManagedAtOnce   = 500
	maxManagedKeyChars = 400
)

func tenantKeeper(tenant string) string { return "tenant:" + tenant }

// keeperOf names the records that a caller works with. Whoever trusts a record
// deletes its object, so records are shared only among callers who each hold all
// that the others do there.
func keeperOf(caller *actions.Caller) string {
	switch {
	case caller.Can(accountserver.PermissionAdmin, ""):
		return "server"
	case caller.Can(accountserver.PermissionAdmin, caller.Tenant):
		return tenantKeeper(caller.Tenant)
	}
	// A certificate's name may be of any length.
	return cmp.Or(caller.UserID, caller.PrincipalID, fmt.Sprintf("%x", sha256.Sum256([]byte(caller.Actor))))
}

func viewManaged(m backend.ManagedObject) api.ManagedObject {
	return api.ManagedObject{File: m.File, Object: m.Object, Made: m.Made}
}

func listManaged(ctx context.Context, c *actions.Call, tables backend.Tables, request *api.ManagedListRequest) (reply api.ManagedListReply, err error) {
	page := c.Page(request.Page)
	found, err := tables.ManagedObjects().List(ctx, backend.ManagedObjectFilter{Keeper: new(keeperOf(c.Caller)), After: page.After}, page.Span())
	reply.Objects, reply.More = actions.Paginate(page, found, func(m backend.ManagedObject) string { return m.ID }, viewManaged)
	return reply, err
}

func checkManaged(field actions.Field, given []api.ManagedObject, keeper string) (checked []backend.ManagedObject) {
	if len(given) > maxManagedAtOnce {
		field.Fault("must have at most %d records", maxManagedAtOnce)
		return nil
	}
	for i, m := range given {
		at := field.Index(i)
		row := backend.ManagedObject{
			Keeper: keeper, File: at.At("file").Take(validators.Label(m.File)), Made: m.Made,
			Object: at.At("object").Take(validators.Text(m.Object, maxManagedKeyChars)),
		}
		if m.Object == "" {
			at.At("object").Fault("must not be empty")
		}
		checked = append(checked, row)
	}
	return checked
}

func sameManaged(m backend.ManagedObject) backend.ManagedObjectFilter {
	return backend.ManagedObjectFilter{Keeper: &m.Keeper, File: &m.File, Object: &m.Object}
}

func updateManaged(ctx context.Context, tx *actions.Tx, request *api.ManagedUpdateRequest) (none api.Empty, err error) {
	keeper, table := keeperOf(tx.Caller), tx.ManagedObjects()
	set, remove := checkManaged(tx.At("set"), request.Set, keeper), checkManaged(tx.At("remove"), request.Remove, keeper)
	if err := tx.Err(); err != nil {
		return none, err
	}
	for _, row := range remove {
		if _, err := table.Delete(ctx, sameManaged(row)); err != nil {
			return none, err
		}
	}
	for _, row := range set {
		stored, err := backend.OrNil(table.Get(ctx, sameManaged(row)))
		if err != nil {
			return none, err
		}
		if row.ID = backend.NewID(); stored != nil {
			row.ID = stored.ID
		}
		if err := table.Put(ctx, &row); err != nil {
			return none, err
		}
	}
	count, err := table.Count(ctx, backend.ManagedObjectFilter{Keeper: &keeper})
	if count > maxManagedObjects {
		return none, accountserver.CodeConflict.Errorf("the caller's files may declare %d objects together, which is the limit", maxManagedObjects)
	}
	actions.Note(tx, about("managed_objects", tx.OwnTenant(), nil), nil, &managedCounts{len(set), len(remove)})
	return none, err
}

// managedCounts is what the audit log keeps of managed/update.
type managedCounts struct {
	Set     int `json:"set"`
	Removed int `json:"removed"`
}

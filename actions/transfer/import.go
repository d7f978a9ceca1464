package transfer

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
)

// errDiffers undoes a row whose changes were made only to find out what they are.
var errDiffers = errors.New("the row differs")

var errNoSuchUser = accountserver.CodeNotFound.Errorf("there is no such user to update")

// pass is one run of a part's transaction.
type pass struct {
	*batch
	tx *actions.Tx
	// users and tenants are the names that the rows so far reached.
	users, tenants map[string]bool
	// subjects has the ids of groups and principals that a row could clash with.
	subjects map[string]bool
	// madeTenants and madeGroups are those that the present row made.
	madeTenants, madeGroups []string
	// madeByName is the groups that any row so far made, knowing only their names.
	madeByName []string
}

func (p *pass) reportMade(reply *api.UserImportReply) {
	reply.CreatedTenants, reply.CreatedGroups = append(reply.CreatedTenants, p.madeTenants...), append(reply.CreatedGroups, p.madeGroups...)
}

// storeUsers first tries a batch of new users as a whole, which spares each row a
// savepoint. If one fails after all, it starts again with each row apart.
func (b *batch) storeUsers(ctx context.Context, tx *actions.Tx, rows []row) (reply api.UserImportReply, err error) {
	if len(rows) == 0 {
		return reply, nil
	}
	var accounts []*backend.Account
	for i := range rows {
		if rows[i].refusal == nil {
			accounts = append(accounts, rows[i].account)
		}
	}
	allNew, err := tx.CheckNamesInBulk(ctx, accounts)
	if err != nil {
		return reply, err
	}
	if allNew && !b.UpdateOnly {
		err = tx.Try(ctx, func() (err error) {
			reply, err = b.storeRows(ctx, tx, rows, false)
			return err
		})
		if !isRefusal(err) && !errors.Is(err, errDiffers) {
			return reply, err
		}
	}
	return b.storeRows(ctx, tx, rows, true)
}

// storeRows stops at the first row that the store refuses, unless each is kept apart.
func (b *batch) storeRows(ctx context.Context, tx *actions.Tx, rows []row, apart bool) (reply api.UserImportReply, err error) {
	whole := tx.Call
	defer func() { tx.Call = whole }()
	p := &pass{batch: b, tx: tx, users: map[string]bool{}, tenants: map[string]bool{"": true}}
	if p.subjects, err = subjectsAmong(ctx, tx, rows); err != nil {
		return reply, err
	}
	reply.Results = make([]api.ImportResult, len(rows))
	for i := range rows {
		r, result := &rows[i], &reply.Results[i]
		if r.account != nil {
			result.Username = r.account.Name
		}
		err := r.refusal
		result.LeftOut = r.leftOut
		if tx.Call, p.madeTenants, p.madeGroups = whole.Fork(), nil, nil; err == nil && apart {
			err = tx.Try(ctx, func() error { return p.store(ctx, r, result) })
		} else if err == nil {
			if err = p.store(ctx, r, result); err != nil {
				return reply, err
			}
		}
		switch {
		case err == nil:
			p.users[result.Username] = true
			p.reportMade(&reply)
		case errors.Is(err, errDiffers):
			result.Outcome = api.ImportDiffers
		case isRefusal(err), errors.Is(err, errNoSuchUser):
			*result = api.ImportResult{Outcome: api.ImportFailed, Username: result.Username, Error: new(actions.Public(actions.PlaceConflict(err, r.User, "name")))}
		default:
			return reply, err
		}
	}
	return reply, nil
}

func (p *pass) store(ctx context.Context, r *row, result *api.ImportResult) error {
	if p.users[r.account.Name] || p.reached[r.account.Name] {
		return actions.ConflictAt("name", "the user name %s is taken by an earlier row", r.account.Name)
	}
	stored, err := p.find(ctx, r)
	if err != nil {
		return err
	}
	if stored != nil {
		return p.reconcile(ctx, stored, p.narrow(r), result)
	}
	if p.UpdateOnly {
		return errNoSuchUser
	}
	result.Outcome = api.ImportCreated
	return p.create(ctx, r, result)
}

// find returns the stored user that the row is about, or nil. Where the row has
// an id, a namesake with another is someone else.
func (p *pass) find(ctx context.Context, r *row) (*backend.Account, error) {
	wanted := r.account
	if p.tx.KnownFree(backend.Name{Space: backend.SpaceUser, Value: wanted.Name}) {
		return nil, nil
	}
	stored, err := backend.OrNil(p.tx.Accounts().ByName(ctx, wanted.Name))
	switch {
	case stored == nil:
		return nil, err
	case !p.tx.Reaches(stored), r.User.Name == "" && wanted.ID == "" && stored.Tenant != wanted.Tenant:
		return nil, actions.ConflictAt("name", "the user name %s is taken", wanted.Name)
	case wanted.ID != "" && wanted.ID != stored.ID:
		return nil, actions.ConflictAt("name", "the user name %s is taken by a user with another id", wanted.Name)
	}
	return stored, nil
}

func (p *pass) create(ctx context.Context, r *row, result *api.ImportResult) error {
	tx, account := p.tx, *r.account
	if err := cmp.Or(r.resourceRefusal, p.checkRolledBack(r), p.checkID(ctx, account.ID), p.ensureTenant(ctx, account.Tenant)); err != nil {
		return err
	}
	for i := range r.User.Resources {
		if err := checkResourceID(ctx, tx, r.User.Resources[i].ID); err != nil {
			return err
		}
	}
	if len(r.User.Credentials) > 0 {
		account.ID = cmp.Or(account.ID, backend.NewID())
		p.unpackCredentials(tx.At("credentials"), &account, r.User.Credentials)
	}
	created, err := tx.Create(ctx, &account)
	if err == nil {
		_, err = p.mergeStudy(ctx, created, r, true)
	}
	if err == nil {
		_, err = p.mergeAccess(ctx, created, r, result)
	}
	return err
}

// subjectsAmong asks once for a batch what would be two queries for each row.
func subjectsAmong(ctx context.Context, tables backend.Tables, rows []row) (map[string]bool, error) {
	var ids []string
	for _, r := range rows {
		if r.refusal == nil && r.account.ID != "" {
			ids = append(ids, r.account.ID)
		}
	}
	if len(ids) == 0 {
		return nil, nil
	}
	groups, groupErr := tables.Groups().List(ctx, backend.GroupFilter{IDs: ids}, backend.Span{})
	principals, err := tables.Principals().List(ctx, backend.PrincipalFilter{}, backend.Span{})
	subjects := map[string]bool{}
	for _, group := range groups {
		subjects[group.ID] = true
	}
	for _, principal := range principals {
		subjects[principal.ID] = true
	}
	return subjects, errors.Join(groupErr, err)
}

// checkID refuses an id that is in use. Grants go by id alone, so a user with
// the id of a group or a principal would hold its permissions.
func (p *pass) checkID(ctx context.Context, id string) error {
	if id == "" {
		return nil
	}
	tx := p.tx
	user, err := backend.OrNil(tx.Accounts().ByID(ctx, id))
	taken := user != nil || p.subjects[id]
	// An administrator may bring a deleted user back to what it left.
	if err == nil && !taken && !tx.Caller.IsAdmin() {
		taken, err = leftBehind(ctx, tx, id)
	}
	if err == nil && taken {
		return actions.ConflictAt("id", "the id %s is taken", id)
	}
	return err
}

func (p *pass) ensureTenant(ctx context.Context, name string) error {
	if p.tenants[name] {
		return nil
	}
	tenant, err := backend.OrNil(p.tx.TenantRows().Get(ctx, backend.TenantFilter{Name: &name}))
	if tenant != nil || err != nil {
		// One that this row made may yet be undone.
		p.tenants[name] = err == nil && !slices.Contains(p.madeTenants, name)
		return err
	}
	if permission := api.TenantCreate.Access.Permission; !p.tx.Caller.Can(permission, "") {
		p.tx.At("tenant").Deny("does not exist, and making it needs the permission " + string(permission))
		return p.tx.Err()
	}
	p.madeTenants = append(p.madeTenants, name)
	return access.EnsureTenant(ctx, p.tx, name)
}

// reconcile compares a row with its stored user, and updates that if asked to.
func (p *pass) reconcile(ctx context.Context, stored *backend.Account, r *row, result *api.ImportResult) error {
	tx, merged := p.tx, stored.Clone()
	// This comes first, so that it judges the user in the tenant that it is in.
	kept, err := p.mergeCredentials(ctx, merged, r)
	keptOfResources, resourceErr := p.mergeResourcePasswords(ctx, merged, r)
	kept, err = slices.Concat(kept, mergeSSHKeys(merged, r), keptOfResources), cmp.Or(err, resourceErr)
	p.mergeFields(merged, r)
	if err = cmp.Or(err, p.mergeResources(ctx, tx, merged, r), tx.Err()); err != nil {
		return err
	}
	if result.Fields, err = differences(stored, merged); err != nil {
		return err
	}
	if slices.Contains(result.Fields, "resources") && !tx.Caller.Can(accountserver.PermissionResourceWrite, stored.Tenant) {
		return actions.Lacks(accountserver.PermissionResourceWrite)
	}
	if p.Update && len(result.Fields) > 0 {
		if stored, err = p.replace(ctx, stored, merged); err != nil {
			return err
		}
	}
	studied, err := p.mergeStudy(ctx, stored, r, false)
	if err != nil {
		return err
	}
	given, err := p.mergeAccess(ctx, stored, r, result)
	result.Fields, result.Kept = slices.Concat(result.Fields, studied, given), kept
	switch {
	case err != nil:
		return err
	case len(result.Fields) == 0:
		result.Outcome = api.ImportUnchanged
	case p.Update:
		result.Outcome = api.ImportUpdated
	default:
		return errDiffers
	}
	return nil
}

func (p *pass) replace(ctx context.Context, stored, merged *backend.Account) (*backend.Account, error) {
	if err := p.ensureTenant(ctx, merged.Tenant); err != nil {
		return nil, err
	}
	edited, err := p.tx.Edit(stored)
	if err != nil {
		return nil, err
	}
	*edited = *merged
	return edited, p.tx.Save(ctx, edited)
}

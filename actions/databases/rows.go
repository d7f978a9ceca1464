package databases

import (
	"context"
	"fmt"
	"slices"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/reconcile"
	"accountserver/backend"
	"accountserver/internal/secrets"
)

// The digests of the states that a row wants once it has no resource.
const (
	digestKept   = "kept"
	digestPurged = "purged"
)

const textKeptData = "the data of an earlier database of this name is still kept, until an administrator purges it"

// state is what a resource asks of its database server.
type state struct {
	Account Account
	Access  Access
	// PasswordChangedAt tells one password from another.
	HasPassword       bool
	PasswordChangedAt backend.Time
}

func (s *Service) wantedState(owner *backend.Account, r *backend.Resource) state {
	wanted := state{
		Account: Account{User: r.Name, Host: s.shards[r.Shard].ClientHost}, Access: NoAccess,
		HasPassword: r.PasswordHash != "", PasswordChangedAt: r.PasswordChangedAt,
	}
	if settings := r.Settings.Database; settings != nil {
		wanted.Account.User = settings.User
	}
	switch status := owner.StatusInForce(r); {
	case !wanted.HasPassword || owner.Status != accountserver.UserActive:
	case status == accountserver.ResourceActive:
		wanted.Access = FullAccess
	case status == accountserver.ResourceReadOnly:
		wanted.Access = ReadAccess
	}
	return wanted
}

func (w state) digest() string { return secrets.Digest(fmt.Sprint(w)) }

func syncOf(row *backend.HostedDatabase) *accountserver.Sync {
	return reconcile.Status(row.WantedDigest, row.TriedDigest, row.LastError)
}

func accountOf(row *backend.HostedDatabase) Account {
	return Account{User: row.AccountUser, Host: row.AccountHost}
}

func rowID(name, shard string) string { return name + " " + shard }

// loadRow returns a row that holds nothing if none is stored, and also with an error.
func loadRow(ctx context.Context, tables backend.Tables, name, shard string) (*backend.HostedDatabase, error) {
	row, err := backend.OrNil(tables.HostedDatabases().Get(ctx, backend.HostedDatabaseFilter{ID: new(rowID(name, shard))}))
	if row == nil {
		row = &backend.HostedDatabase{ID: rowID(name, shard), Name: name, Shard: shard}
	}
	return row, err
}

// holdsNothing reports whether a row has neither a resource nor anything on the server.
func holdsNothing(row *backend.HostedDatabase) bool {
	return row.ResourceID == "" && !row.Made && row.AccountUser == ""
}

// editRow changes a row, and deletes one that then holds nothing.
func editRow(ctx context.Context, tx *actions.Tx, name, shard string, change func(*backend.HostedDatabase)) (*backend.HostedDatabase, error) {
	row, err := loadRow(ctx, tx, name, shard)
	if err != nil {
		return nil, err
	}
	was := *row
	switch change(row); {
	case *row == was:
	case holdsNothing(row):
		_, err = tx.HostedDatabases().Delete(ctx, backend.HostedDatabaseFilter{ID: &row.ID})
	default:
		err = tx.HostedDatabases().Put(ctx, row)
	}
	return row, err
}

// rowsNamed leaves out the shards that have no server any more, since nothing could purge theirs.
func (s *Service) rowsNamed(ctx context.Context, tables backend.Tables, name string) ([]backend.HostedDatabase, error) {
	rows, err := tables.HostedDatabases().List(ctx, backend.HostedDatabaseFilter{Name: &name}, backend.Span{})
	return slices.DeleteFunc(rows, func(row backend.HostedDatabase) bool { return !s.hasServer(row.Shard) }), err
}

// release parts a row from its resource. The data is kept, and the account is to go.
func release(row *backend.HostedDatabase) {
	row.ResourceID, row.NewPassword, row.ServerHash, row.PasswordChangedAt, row.WantedDigest = "", "", "", 0, digestKept
}

// bind gives a row to a resource, unless it holds what was made for another. It
// reports whether the row is the resource's.
func bind(row *backend.HostedDatabase, owner *backend.Account, r *backend.Resource) bool {
	if row.ResourceID != r.ID && !row.Made && row.AccountUser == "" {
		*row = backend.HostedDatabase{ID: row.ID, Name: row.Name, Shard: row.Shard, ResourceID: r.ID}
	}
	if row.ResourceID != r.ID {
		return false
	}
	row.OwnerID = owner.ID
	return true
}

// refresh brings a row up to date with the resource of its name, and returns what that
// asks for, or nil if the row has no resource. A store that does not answer is an
// error, never a resource that has gone.
func (s *Service) refresh(ctx context.Context, tx *actions.Tx, name, shard string) (row *backend.HostedDatabase, wanted *state, err error) {
	owner, err := backend.OrNil(findOwner(ctx, tx, name))
	if err != nil {
		return nil, nil, err
	}
	var r *backend.Resource
	if owner != nil {
		r = owner.ResourceNamed(accountserver.ResourceDatabase, name)
	}
	row, err = editRow(ctx, tx, name, shard, func(row *backend.HostedDatabase) {
		if r != nil && r.Shard == shard && bind(row, owner, r) {
			wanted = new(s.wantedState(owner, r))
			row.WantedDigest = wanted.digest()
		} else if row.ResourceID != "" {
			release(row)
		}
	})
	return row, wanted, err
}

func findOwner(ctx context.Context, tables backend.Tables, name string) (*backend.Account, error) {
	id, err := tables.Accounts().Holder(ctx, backend.ResourceName(accountserver.ResourceDatabase, name))
	if err != nil {
		return nil, err
	}
	return tables.Accounts().ByID(ctx, id)
}

// secretLabel names the resource, not the row, since a move takes the password along.
func secretLabel(resourceID string) string { return "hosted_databases/" + resourceID }

package users

import (
	"cmp"
	"context"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/actions/jobs"
	"accountserver/api"
	"accountserver/backend"
)

// renamedAtOnce is how many rows of each long table a rename changes in its own transaction.
const renamedAtOnce = 1024

// oldName is the payload of the job that finishes a rename.
type oldName struct {
	Name string `json:"name"`
}

func rename(ctx context.Context, tx *actions.Tx, request *api.UserRenameRequest) (api.UserReply, error) {
	Rename(tx, tx.At("new_name"), tx.Account, request.NewName)
	return saved(ctx, tx)
}

// Rename gives an edited account another name, as Apply sets its other fields. What is
// wrong with the name, or beyond the caller, goes to the call's faults under field. The
// rest happens when the account is saved: rank is checked, a name that is taken is a
// conflict, the old one is held, and all that is kept about the user follows.
func Rename(tx *actions.Tx, field actions.Field, account *backend.Account, newName string) {
	name := field.Take(tx.Rules.Username(newName))
	switch {
	case name == "" || name == account.Name:
	// Hosts and applications trust a name, so choosing one takes what creating a user does.
	case !tx.Caller.Can(accountserver.PermissionUserWrite, account.Tenant):
		field.Deny("needs the permission user.write in the user's whole tenant")
	case account.ID == tx.Caller.UserID && !tx.Caller.IsAdmin():
		field.Deny("cannot be chosen by the user itself")
	default:
		account.Home = cmp.Or(account.Home, tx.Rules.DefaultHome(account.Name))
		account.Name = name
	}
}

// followRename gives the new name to the rows that repeat the old one. The usual few
// change with the account, and the rest by a job.
func (s *Service) followRename(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	if !actions.Renamed(before, after) {
		return nil
	}
	// The members of groups are cached by name.
	tx.Invalidate(access.RightsTag)
	more, err := tx.RenameCopies(ctx, after.ID, before.Name, after.Name, renamedAtOnce)
	if !more || err != nil {
		return err
	}
	return s.renames.Enqueue(ctx, tx, jobs.Job[oldName]{Payload: oldName{before.Name}, UserID: after.ID})
}

func (s *Service) finishRename(ctx context.Context, batch []jobs.Job[oldName]) error {
	job := batch[0]
	return s.pipeline.InBatches(ctx, func(ctx context.Context, tx *actions.Tx, limit int) (more bool, err error) {
		// The user may have been renamed again, or back, or deleted.
		former, err := backend.OrNil(tx.FormerNames().Get(ctx, backend.FormerNameFilter{Name: &job.Payload.Name, UserID: &job.UserID}))
		if former == nil {
			return false, err
		}
		return tx.RenameCopies(ctx, former.UserID, former.Name, former.Username, limit)
	})
}

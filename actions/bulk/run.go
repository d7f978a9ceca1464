package bulk

import (
	"context"
	"errors"
	"time"

	"github.com/go-json-experiment/json"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/jobs"
	"accountserver/api"
	"accountserver/backend"
)

const (
	// usersAtOnce is how many users one transaction changes.
	usersAtOnce = 20
	maxFailures = 100
)

// part is the payload of a job: some of a bulk change's users.
type part struct {
	BulkID string `json:"bulk_id"`
	// First is how many users the earlier parts have.
	First   int64    `json:"first"`
	UserIDs []string `json:"user_ids"`
}

// starter is the sealed half of a job.
type starter struct {
	Caller    actions.SavedCaller `json:"caller"`
	Comment   string              `json:"comment,omitzero"`
	RequestID string              `json:"request_id,omitzero"`
}

// next returns the users of this part whose turn it is. b may be nil.
func (p part) next(b *backend.Bulk) []string {
	if !isRunning(b) || b.Done() < p.First {
		return nil
	}
	left := p.UserIDs[min(int(b.Done()-p.First), len(p.UserIDs)):]
	return left[:min(usersAtOnce, len(left))]
}

// runPart identifies the starter again before each transaction, as for a new request.
// Progress commits with the changes, so a job that runs again repeats none of them.
func (s *Service) runPart(ctx context.Context, batch []jobs.Job[part]) error {
	p, filter := batch[0].Payload, backend.BulkFilter{ID: &batch[0].Payload.BulkID}
	var by starter
	if err := json.Unmarshal(batch[0].Secret, &by); err != nil {
		return jobs.Permanent(errors.New("the job cannot be read"))
	}
	for {
		b, err := backend.OrNil(s.pipeline.Read().Bulks().Get(ctx, filter))
		if err != nil || len(p.next(b)) == 0 {
			return err
		}
		caller, err := s.pipeline.Resume(ctx, by.Caller)
		if err == nil && !caller.CanSomewhere(accountserver.PermissionUserWrite) {
			err = actions.Lacks(accountserver.PermissionUserWrite)
		}
		if refusal := asRefusal(err); refusal != nil {
			return s.pipeline.Housekeep(ctx, func(ctx context.Context, tx *actions.Tx) error {
				return stopByID(ctx, tx, p.BulkID, "its starter can no longer make this change: "+refusal.Message)
			})
		}
		if err != nil {
			return err
		}
		behalf := actions.Behalf{Caller: caller, Comment: by.Comment, RequestID: by.RequestID}
		err = s.pipeline.PerformFor(ctx, behalf, callOf[api.BulkAction(b.Action)], func(ctx context.Context, tx *actions.Tx) error {
			b, err := backend.OrNil(tx.Bulks().Get(ctx, filter))
			if err != nil || !isRunning(b) {
				return err
			}
			return s.takeTurns(ctx, tx, b, p.next(b))
		})
		if err != nil {
			return err
		}
	}
}

// takeTurns counts a refusal and goes on. An outage undoes the transaction, and the job tries again.
func (s *Service) takeTurns(ctx context.Context, tx *actions.Tx, b *backend.Bulk, userIDs []string) error {
	for _, id := range userIDs {
		var changed bool
		err := tx.Try(ctx, func() error {
			account, err := tx.Accounts().ByID(ctx, id)
			if err != nil {
				return actions.Missing("user", err)
			}
			changed, err = s.change(ctx, tx, b, account)
			return err
		})
		switch refusal := asRefusal(err); {
		case refusal != nil:
			if b.Failed++; b.Failed <= maxFailures {
				b.Failures.V = append(b.Failures.V, backend.BulkFailure{UserID: id, Code: refusal.Code, Message: refusal.Message})
			}
		case err != nil:
			return err
		case changed:
			b.Changed++
		default:
			b.Unchanged++
		}
	}
	finishIfDone(b, tx.Now)
	return tx.Bulks().Update(ctx, b)
}

func finishIfDone(b *backend.Bulk, now time.Time) {
	if b.Done() >= b.Total {
		b.Status, b.FinishedAt = string(api.BulkDone), backend.TimeOf(now)
	}
}

// asRefusal returns nil unless err is an answer, which an outage or a fault of the server is not.
func asRefusal(err error) *accountserver.Error {
	refusal, ok := errors.AsType[*accountserver.Error](err)
	if !ok || refusal.Code == accountserver.CodeUnavailable || refusal.Code == accountserver.CodeInternal {
		return nil
	}
	return refusal
}

// callOf is the call that an action makes, under which it is audited.
var callOf = map[api.BulkAction]string{
	api.BulkDisable: api.UserDisable.Path, api.BulkEnable: api.UserEnable.Path,
	api.BulkSetExpiry: api.UserUpdate.Path, api.BulkInvite: api.UserInvite.Path,
}

func (s *Service) change(ctx context.Context, tx *actions.Tx, b *backend.Bulk, account *backend.Account) (changed bool, err error) {
	var reply api.UserReply
	switch user := (&api.UserRequest{Username: account.Name}); api.BulkAction(b.Action) {
	case api.BulkDisable:
		reply, err = actions.Nest(ctx, tx, api.UserDisable, user)
	case api.BulkEnable:
		reply, err = actions.Nest(ctx, tx, api.UserEnable, user)
	case api.BulkSetExpiry:
		reply, err = actions.Nest(ctx, tx, api.UserUpdate, &api.UserUpdateRequest{Username: account.Name, ExpiresAt: new(b.ExpiresAt.Std())})
	case api.BulkInvite:
		// When a class is invited again, those who use their accounts by now are no failures.
		if tx.Caller.Can(accountserver.PermissionUserRead, account.Tenant) {
			if past, err := s.options.Mail.PastInviting(ctx, tx, account); past || err != nil {
				return false, err
			}
		}
		_, err = actions.Nest(ctx, tx, api.UserInvite, user)
		return true, err
	default:
		return false, jobs.Permanent(errors.New("this release does not know the action"))
	}
	return reply.User.Version != account.Version, err
}

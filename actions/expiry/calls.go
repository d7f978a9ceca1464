package expiry

import (
	"context"
	"time"

	"accountserver/actions"
	"accountserver/actions/jobs"
	"accountserver/api"
	"accountserver/backend"
)

const maxWithinSeconds int64 = 100 * 365 * 24 * 3600

func (s *Service) preview(ctx context.Context, c *actions.Call, request *api.ExpiryPreviewRequest) (reply api.ExpiryPreviewReply, err error) {
	page, within, now := c.Page(request.Page), s.options.Notice, s.pipeline.Now()
	if seconds := request.WithinSeconds; seconds != nil {
		if within = time.Duration(*seconds) * time.Second; *seconds < 0 || *seconds > maxWithinSeconds {
			c.At("within_seconds").Fault("must be between 0 and %d", maxWithinSeconds)
		}
	}
	query := backend.AccountQuery{
		ExpiresBy: backend.TimeOf(now.Add(within)), Tenants: c.Tenants(request.Tenant), After: page.AfterKey(), Limit: page.Span().Limit,
	}
	if err := c.Err(); err != nil {
		return reply, err
	}
	accounts, err := s.pipeline.Read().Accounts().Search(ctx, query)
	if err != nil {
		return reply, err
	}
	schedules, err := s.schedules(ctx, s.pipeline.Read(), accounts, now)
	reply.Users, reply.More = actions.Paginate(page, schedules,
		func(c schedule) string { return c.Username }, func(c schedule) api.ExpiringUser { return c.ExpiringUser })
	if err != nil || page.After != nil || !c.Caller.IsAdmin() {
		return reply, err
	}
	due, err := s.findDue(ctx, 0)
	if err != nil {
		return reply, err
	}
	deletions, err := s.judgeDeletions(ctx, len(due[api.ExpiryDelete]))
	reply.Deletions = &deletions
	return reply, err
}

// confirmedJob names its users, so that a confirmation covers none who fall due later.
type confirmedJob struct {
	UserIDs []string `json:"user_ids"`
}

func (s *Service) confirm(ctx context.Context, c *actions.Call, request *api.ExpiryConfirmRequest) (actions.Change[api.ExpiryConfirmReply], error) {
	if err := c.Err(); err != nil {
		return nil, err
	}
	if _, err := s.pipeline.TrustedNow(); err != nil {
		return nil, err
	}
	due, err := s.findDue(ctx, 0)
	if err != nil {
		return nil, err
	}
	doomed := due[api.ExpiryDelete]
	if int64(len(doomed)) != request.Count {
		return nil, actions.ConflictAt("count", "%d users are due for deletion, not %d: see expiry/preview", len(doomed), request.Count)
	}
	return func(ctx context.Context, tx *actions.Tx) (reply api.ExpiryConfirmReply, err error) {
		for _, user := range doomed {
			reply.Usernames = append(reply.Usernames, user.Username)
		}
		actions.Note(tx, actions.Subject{Object: "expiry:deletions"}, nil, request)
		return reply, s.confirmed.Enqueue(ctx, tx, jobs.Job[confirmedJob]{Payload: confirmedJob{idsOf(doomed)}})
	}, nil
}

func (s *Service) deleteConfirmed(ctx context.Context, batch []jobs.Job[confirmedJob]) error {
	return s.takeStepForEach(ctx, api.ExpiryDelete, batch[0].Payload.UserIDs)
}

package bulk

import (
	"context"
	"errors"
	"slices"

	"github.com/go-json-experiment/json"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/jobs"
	"accountserver/api"
	"accountserver/backend"
)

const (
	searchPageSize = 1000
	maxPreviewed   = 1000
	usersInPart    = 1000
	// maxRunning bounds the bulk changes of one starter that are not finished.
	maxRunning = 20
)

// plan is a request with its users found.
type plan struct {
	userIDs []string
	// usernames are the first of them.
	usernames []string
	expiresAt backend.Time
}

func (s *Service) preview(ctx context.Context, c *actions.Call, request *api.BulkPreviewRequest) (api.BulkPreviewReply, error) {
	p, err := s.makePlan(ctx, c, request)
	return api.BulkPreviewReply{Count: int64(len(p.userIDs)), Usernames: p.usernames}, err
}

func (s *Service) makePlan(ctx context.Context, c *actions.Call, request *api.BulkPreviewRequest) (p plan, err error) {
	switch setsExpiry := request.Action == api.BulkSetExpiry; {
	case setsExpiry && request.ExpiresAt == nil:
		c.At("expires_at").Fault("is required for set_expiry: give a time, or null for never")
	case setsExpiry:
		p.expiresAt = c.At("expires_at").Time(*request.ExpiresAt)
	case request.ExpiresAt != nil:
		c.At("expires_at").Fault("goes only with set_expiry")
	}
	if request.Search.Page != (api.Page{}) {
		c.At("search").Fault("takes no limit and no cursor: the change covers all that it finds")
	}
	if err := c.Err(); err != nil {
		return p, err
	}
	// A user who changes meanwhile may be on two pages.
	seen := map[string]bool{}
	err = s.eachFound(ctx, c, request.Search, func(user *accountserver.User) error {
		if seen[user.ID] {
			return nil
		}
		if seen[user.ID] = true; len(seen) > api.MaxBulkUsers {
			c.At("search").Fault("finds more than %d users: narrow it", api.MaxBulkUsers)
			return c.Err()
		}
		if p.userIDs = append(p.userIDs, user.ID); len(p.usernames) < maxPreviewed {
			p.usernames = append(p.usernames, user.Name)
		}
		if request.Action == api.BulkInvite {
			return s.options.Mail.CheckCanInvite(user.Tenant)
		}
		return nil
	})
	return p, err
}

// eachFound calls user/search as the caller, to its last page.
func (s *Service) eachFound(ctx context.Context, c *actions.Call, search api.UserSearchRequest, visit func(*accountserver.User) error) error {
	if !c.Caller.CanSomewhere(api.UserSearch.Access.Permission) {
		return actions.Lacks(api.UserSearch.Access.Permission)
	}
	// Another order, or a total, would cost a scan of all users for each page.
	search.Sort, search.Descending, search.WithTotal = "", false, false
	for search.Limit = searchPageSize; ; {
		page, err := actions.Serve(ctx, s.pipeline, api.UserSearch, actions.Input{Caller: c.Caller, RequestID: c.RequestID}, &search)
		if refusal, ok := errors.AsType[*accountserver.Error](err); ok && refusal.Code == accountserver.CodeInvalid {
			for field, faults := range refusal.Fields {
				c.At("search").At(field).Fault("%s", faults[0])
			}
		}
		if err != nil {
			return err
		}
		for i := range page.Users {
			if err := visit(&page.Users[i]); err != nil {
				return err
			}
		}
		if search.Cursor = page.NextCursor; search.Cursor == "" {
			return nil
		}
	}
}

// start fixes who is covered, so that the count confirms none who match later.
func (s *Service) start(ctx context.Context, c *actions.Call, request *api.BulkStartRequest) (actions.Change[api.BulkReply], error) {
	p, err := s.makePlan(ctx, c, &request.BulkPreviewRequest)
	if err != nil {
		return nil, err
	}
	if found := int64(len(p.userIDs)); found != request.Count {
		refusal := accountserver.CodeConflict.Errorf("the search finds %d users, not %d: see bulk/preview", found, request.Count)
		refusal.Fields = map[string][]string{"count": {"is not the number of users that the search finds"}}
		return nil, refusal
	}
	// The caller's own turn comes last, since it may end the caller's credential.
	if i := slices.Index(p.userIDs, c.Caller.UserID); i >= 0 {
		p.userIDs = append(slices.Delete(p.userIDs, i, i+1), c.Caller.UserID)
	}
	by := starter{Caller: s.pipeline.Save(c.Caller), Comment: c.Comment(), RequestID: c.RequestID}
	if _, err := s.pipeline.Resume(ctx, by.Caller); err != nil {
		return nil, err
	}
	secret, err := json.Marshal(by)
	return func(ctx context.Context, tx *actions.Tx) (reply api.BulkReply, err error) {
		b := backend.Bulk{
			ID: backend.NewID(), Starter: starterOf(tx.Caller), Action: string(request.Action), ExpiresAt: p.expiresAt,
			Status: string(api.BulkRunning), Total: request.Count, CreatedAt: backend.TimeOf(tx.Now),
		}
		if running, err := tx.Bulks().Count(ctx, backend.BulkFilter{Starter: &b.Starter, Status: &b.Status}); err != nil {
			return reply, err
		} else if running >= maxRunning {
			return reply, accountserver.CodeThrottled.Errorf("the caller has %d bulk changes that are not finished: try again later", running)
		}
		finishIfDone(&b, tx.Now)
		var first int64
		for ids := range slices.Chunk(p.userIDs, usersInPart) {
			// One lane keeps a starter's changes in the order in which it made them.
			job := jobs.Job[part]{Payload: part{BulkID: b.ID, First: first, UserIDs: ids}, Secret: secret, Lane: b.Starter}
			if err := s.parts.Enqueue(ctx, tx, job); err != nil {
				return reply, err
			}
			first += int64(len(ids))
		}
		reply.Bulk = view(b)
		actions.Note(tx, about(tx.Call, &b), nil, &reply.Bulk)
		return reply, tx.Bulks().Insert(ctx, &b)
	}, err
}

package events

import (
	"context"
	"sync"
	"time"

	"accountserver"
	"accountserver/api"
)

// pollInterval is how soon a waiting reader sees a write that another node made.
const pollInterval = 500 * time.Millisecond

var errTooManyWaiting = &accountserver.Error{
	Code: accountserver.CodeThrottled, Message: "too many readers are waiting for events: try again", RetryAfter: time.Second,
}

// await reads until there is an event, or the reader's time is up.
func (s *Service) await(ctx context.Context, r *reader) (api.EventsListReply, error) {
	wait := time.Duration(r.WaitSeconds) * time.Second
	if deadline, ok := ctx.Deadline(); ok {
		// The rest is for the last read, so that a quiet feed is not a time-out.
		wait = min(wait, time.Until(deadline)*2/3)
	}
	timeUp, poll := time.NewTimer(wait), time.NewTicker(pollInterval)
	defer timeUp.Stop()
	defer poll.Stop()
	crowded := s.waiting.Add(1) > int64(s.options.MaxWaiting) && s.options.MaxWaiting > 0
	defer s.waiting.Add(-1)
	for {
		// Taken before the read, so that a commit during it is not slept through.
		committed := s.commits.next()
		reply, err := r.read(ctx, s.pipeline.Read())
		if err != nil || len(reply.Events) > 0 || reply.NextCursor != "" {
			return reply, err
		}
		if crowded {
			return reply, errTooManyWaiting
		}
		select {
		case <-committed:
		case <-poll.C:
		case <-timeUp.C:
			return reply, nil
		case <-s.options.Stopping:
			return reply, nil
		case <-ctx.Done():
			return reply, nil
		}
	}
}

// signal wakes all who wait for it.
type signal struct {
	mutex  sync.Mutex
	raised chan struct{}
}

// next is closed by the next raise.
func (s *signal) next() <-chan struct{} {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.raised == nil {
		s.raised = make(chan struct{})
	}
	return s.raised
}

func (s *signal) raise() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.raised != nil {
		close(s.raised)
		s.raised = nil
	}
}

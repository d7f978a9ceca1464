package auth

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
)

const (
	// ThrottleSyncInterval is how often each node should call SyncThrottle.
	ThrottleSyncInterval = time.Second
	// maxUnsent bounds the counts whose changes wait for one report. Further ones
	// still count on this node.
	maxUnsent       = 10_000
	changesPerWrite = 200
	countsPerRead   = 1000
	// sequenceSetting holds the Sequence of the count that was changed last.
	sequenceSetting = "throttle_sequence"
	// familiarLifetime is how long the store keeps a user's familiar addresses after the last new one.
	familiarLifetime = 90 * 24 * time.Hour
)

// SyncThrottle takes the counts that have changed in the store, and reports this
// node's own changes. However many guesses came, that is one write for every
// changesPerWrite counts, and none if there were none.
func (s *Service) SyncThrottle(ctx context.Context) error {
	err := s.takeCounts(ctx)
	s.ReportThrottle(ctx)
	return err
}

// ReportThrottle is the second half of SyncThrottle, for a node that is stopping.
func (s *Service) ReportThrottle(ctx context.Context) {
	t := s.throttle
	t.mutex.Lock()
	var changes []countChange
	for _, change := range t.unsent {
		changes = append(changes, *change)
	}
	clear(t.unsent)
	t.mutex.Unlock()
	for batch := range slices.Chunk(changes, changesPerWrite) {
		s.countChanges.Run(ctx, batch)
	}
}

func (s *Service) takeCounts(ctx context.Context) error {
	tables, t := s.pipeline.Read(), s.throttle
	if !t.syncing.TryLock() {
		// The service that this one replaces is doing it.
		return nil
	}
	defer t.syncing.Unlock()
	last, err := lastSequence(ctx, tables)
	if err != nil {
		return err
	}
	if last < t.countsTaken {
		// The database has been put back to an earlier state.
		t.countsTaken = 0
	}
	// Older changes than these would not stay in memory anyway.
	t.countsTaken = max(t.countsTaken, last-2*generationSize)
	for t.countsTaken < last {
		counts, err := tables.ThrottleCounts().List(ctx, backend.ThrottleCountFilter{After: &t.countsTaken}, backend.Span{Limit: countsPerRead})
		if err != nil {
			return err
		}
		now := s.pipeline.Now()
		t.mutex.Lock()
		for _, stored := range counts {
			t.counts.put(stored.Digest, merge(t.current(stored.Digest, now), withoutFalseFuture(stored, now), t.unsent[stored.Digest]))
			t.countsTaken = stored.Sequence
		}
		t.mutex.Unlock()
		if len(counts) < countsPerRead {
			t.countsTaken = max(t.countsTaken, last)
		}
	}
	return nil
}

func lastSequence(ctx context.Context, tables backend.Tables) (int64, error) {
	setting, err := backend.OrNil(tables.Settings().Get(ctx, backend.SettingFilter{Name: new(sequenceSetting)}))
	if setting == nil {
		return 0, err
	}
	return strconv.ParseInt(setting.Value, 10, 64)
}

func storeCountChanges(ctx context.Context, tx *actions.Tx, changes []countChange) error {
	sequence, err := lastSequence(ctx, tx)
	if err != nil {
		return err
	}
	for _, change := range changes {
		stored, err := backend.OrNil(tx.ThrottleCounts().Get(ctx, backend.ThrottleCountFilter{Digest: &change.Digest}))
		if err != nil {
			return err
		}
		if stored == nil && change.UserID != "" {
			// The user may have been deleted while the change was on its way.
			if account, err := backend.OrNil(tx.Accounts().ByID(ctx, change.UserID)); err != nil {
				return err
			} else if account == nil {
				continue
			}
		}
		count := change.apply(withoutFalseFuture(*cmp.Or(stored, &backend.ThrottleCount{}), tx.Now))
		lifetime := mostFailures * decayInterval
		if len(count.Familiar.V) > 0 {
			lifetime = familiarLifetime
		}
		// Whole days, so that the row does not tell when its user signed in.
		sequence++
		count.Sequence, count.ExpiresAt = sequence, backend.TimeOf(tx.Now.Add(lifetime+24*time.Hour).Truncate(24*time.Hour))
		if err := tx.ThrottleCounts().Put(ctx, &count); err != nil {
			return err
		}
	}
	return tx.Settings().Put(ctx, &backend.Setting{Name: sequenceSetting, Value: strconv.FormatInt(sequence, 10)})
}

func (s *Service) pruneCounts(ctx context.Context) error {
	return actions.Prune(ctx, s.pipeline, backend.Tables.ThrottleCounts, func(now time.Time) backend.ThrottleCountFilter {
		return backend.ThrottleCountFilter{ExpiredBy: new(backend.TimeOf(now))}
	})
}

func forgetCounts(ctx context.Context, tx *actions.Tx, before, after *backend.Account) (err error) {
	if after == nil {
		_, err = tx.ThrottleCounts().Delete(ctx, backend.ThrottleCountFilter{UserID: &before.ID})
	}
	return err
}

func (s *Service) getLock(_ context.Context, c *actions.Call, _ *api.UserRequest) (api.UserLockReply, error) {
	now := s.pipeline.Now()
	state := s.throttle.lock(c.Account.ID, now)
	state.LastFailureAt = state.LastFailureAt.Truncate(s.options.Rounding)
	state.LastReason = cmp.Or(lastingReason(c.Account, now), state.LastReason)
	return state, nil
}

// lastingReason says why no sign-in of the account can succeed, or is "".
func lastingReason(account *backend.Account, now time.Time) api.LockReason {
	switch {
	case account.ExpiresAt.Passed(now):
		return api.LockExpired
	case account.Status == accountserver.UserInactive:
		return api.LockDisabled
	case account.Status == accountserver.UserUnverified:
		return api.LockUnverified
	}
	return ""
}

// unlock refuses the callers whom it would give endless guesses at what they lack.
func (s *Service) unlock(ctx context.Context, tx *actions.Tx, _ *api.UserRequest) (api.UserLockReply, error) {
	if tx.Account.ID == tx.Caller.UserID {
		return api.UserLockReply{}, accountserver.CodeForbidden.Errorf("a user cannot unlock itself: wait for the delay to end, or ask another")
	}
	if err := access.MustStandOnSecondFactor(ctx, tx); err != nil {
		return api.UserLockReply{}, err
	}
	tx.AfterCommit(func() {
		s.throttle.reset(tx.Account.ID, tx.Now)
		for _, r := range tx.Account.Resources {
			if r.PasswordHash != "" {
				s.throttle.reset(resourceGuesser(r.ID), tx.Now)
			}
		}
	})
	return api.UserLockReply{LastReason: lastingReason(tx.Account, tx.Now)}, nil
}

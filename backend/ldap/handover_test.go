//go:build !short

package ldap_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	goldap "github.com/go-ldap/ldap/v3"

	"accountserver/backend"
	"accountserver/backend/ldap"
	"accountserver/integrationtest/servers"
)

const queued = 3

// createAtOnce makes users with a mailbox and an audit entry. For each it returns the
// error, and how often its change got as far as saving.
func (f *fixture) createAtOnce(store *ldap.Store, round int) (names []string, errs []error, runs []int) {
	errs, runs = make([]error, queued), make([]int, queued)
	var running sync.WaitGroup
	for i := range queued {
		name := fmt.Sprintf("user%d-%d", round, i)
		names = append(names, name)
		running.Go(func() {
			errs[i] = store.Update(f.Context(), func(ctx context.Context, tx backend.Tx) error {
				if err := tx.Accounts().Save(ctx, nil, newUser(name, name+"@example.org")); err != nil {
					return err
				}
				runs[i]++
				return tx.Audit().Insert(ctx, &backend.AuditEntry{Username: name})
			})
		})
	}
	running.Wait()
	return names, errs, runs
}

func TestAQueuedCreateRunsOnce(t *testing.T) {
	t.Parallel()
	f := newFixture(t, servers.SharedSlapd(t))
	// Nearly every round has a create that waits for another.
	for round := range 100 {
		_, errs, runs := f.createAtOnce(f.store, round)
		f.ok(errors.Join(errs...))
		equal(f, "intents", f.intents(), 0)
		if slices.Contains(runs, 1) {
			return
		}
	}
	t.Error("every create committed an intent of its own")
}

func TestCrashAmongQueuedCreates(t *testing.T) {
	t.Parallel()
	f := newFixture(t, servers.SharedSlapd(t))
	var ahead time.Duration
	f.options.Now = func() time.Time { return time.Now().Add(ahead) }
	entries := 1
	for writes, blown := 0, true; blown; writes++ {
		crashing, z := f.fused(int64(writes))
		names, errs, _ := f.createAtOnce(crashing, writes)
		blown, ahead = z.blown(), ahead+time.Hour
		f.ok(f.open(f.sql, f.slapd.URI).Recover(t.Context()))
		equal(f, "intents", f.intents(), 0)
		for i, name := range names {
			committed, err := f.sql.Read().Audit().Any(t.Context(), backend.AuditFilter{Username: &name})
			f.ok(err)
			found, err := backend.OrNil(f.accounts().ByName(t.Context(), name))
			f.ok(err)
			if committed != (found != nil) || errs[i] == nil && !committed {
				t.Fatalf("after %d writes, %s got %v; committed: %t; in the directory: %t", writes, name, errs[i], committed, found != nil)
			}
			if committed {
				entries += 2
			}
		}
		equal(f, "entries", len(f.search(f.people, goldap.ScopeWholeSubtree)), entries)
	}
}

// A change to an entry that exists may be handed an empty intent too, which cannot undo it.
func TestAnEmptyIntentCoversNoOtherChange(t *testing.T) {
	t.Parallel()
	f := newFixture(t, servers.SharedSlapd(t))
	f.ok(f.save(nil, newUser("ida")))
	for round := range 5 {
		var creating sync.WaitGroup
		creating.Go(func() { f.createAtOnce(f.store, round) })
		before := f.get("ida")
		var raised []bool
		err := f.store.Update(t.Context(), func(ctx context.Context, tx backend.Tx) error {
			if err := tx.Accounts().Save(ctx, before, edited(before, func(*backend.Account) {})); err != nil {
				return err
			}
			next := tx.NextRevision()
			shown, err := tx.Revision(ctx)
			raised = append(raised, shown == next)
			return err
		})
		creating.Wait()
		f.ok(err)
		equal(f, "the runs that showed their revision", raised, []bool{false, true})
		equal(f, "intents", f.intents(), 0)
	}
}

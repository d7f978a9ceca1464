package actions

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"accountserver"
	"accountserver/api"
	"accountserver/backend"
)

func TestADryRunAnswersAndLeavesNothing(t *testing.T) {
	f := newFixture(t)
	before, err := f.Read().Revision(t.Context())
	check(t, err)
	f.OnCommit(func(Commit) { t.Error("a commit was announced") })
	f.OnAccountChange(React, "test", func(_ context.Context, tx *Tx, _, _ *backend.Account) error {
		tx.AfterCommit(func() { t.Error("what follows a commit ran") })
		return nil
	})
	user, err := f.update(Input{Caller: System, IdempotencyKey: "k", Options: api.Options{DryRun: true}}, "mira", "a")
	check(t, err)
	want(t, "the reply", user.DisplayName, "a")
	want(t, "the stored user", f.mira().DisplayName, "")
	want(t, "audit entries", f.audited("ok"), 0)
	after, err := f.Read().Revision(t.Context())
	check(t, err)
	want(t, "the revision", after, before)
	replies, err := f.Read().Replies().Count(t.Context(), backend.ReplyFilter{})
	check(t, err)
	want(t, "stored replies", replies, 0)
}

func TestAnIdempotencyKeyMakesAWriteOnce(t *testing.T) {
	f := newFixture(t)
	in := Input{Caller: System, IdempotencyKey: "k"}
	for range 2 {
		user, err := f.update(in, "mira", "a")
		check(t, err)
		want(t, "the reply", user.DisplayName, "a")
	}
	want(t, "runs of the action", f.prepares, 1)
	_, err := f.update(in, "mira", "b")
	want(t, "the key with another request", codeOf(err), accountserver.CodeConflict)

	_, err = f.update(Input{Caller: holding(accountserver.PermissionUserWrite, ""), IdempotencyKey: "k"}, "mira", "a")
	check(t, err)
	want(t, "after another caller used that key", f.mira().DisplayName, "aa")
	f.now = f.now.Add(replyLifetime + time.Second)
	_, err = f.update(in, "mira", "a")
	check(t, err)
	want(t, "after the key ran out", f.mira().DisplayName, "aaa")
}

func TestTwoCopiesOfARequestThatRaceMakeOneWrite(t *testing.T) {
	f := newFixture(t)
	in := Input{Caller: System, IdempotencyKey: "k"}
	f.whilePreparing = func() {
		_, err := f.update(in, "mira", "a")
		check(t, err)
	}
	user, err := f.update(in, "mira", "a")
	check(t, err)
	want(t, "the reply", user.DisplayName, "a")
	want(t, "changes", f.applies, 1)
}

func TestAWriteThatLosesARaceRunsAgainFromAFreshCopy(t *testing.T) {
	f := newFixture(t)
	f.mira()
	commits := 0
	f.OnCommit(func(Commit) { commits++ })
	f.store.conflicts = maxAttempts - 1
	_, err := f.update(Input{Caller: System}, "mira", "a")
	check(t, err)
	want(t, "prepares, changes, commits and audit entries", [4]int{f.prepares, f.applies, commits, f.audited("ok")}, [4]int{1, maxAttempts, 1, 1})
	want(t, "the display name", f.mira().DisplayName, "a")
	want(t, "the version", f.mira().Version, 2)

	f.store.conflicts = maxAttempts
	_, err = f.update(Input{Caller: System}, "mira", "b")
	want(t, "after losing every race", codeOf(err), accountserver.CodeUnavailable)
	want(t, "the display name", f.mira().DisplayName, "a")
}

func TestIfVersionRefusesAUserThatHasChanged(t *testing.T) {
	f := newFixture(t)
	in := Input{Caller: System, Options: api.Options{IfVersion: new(f.mira().Version)}}
	for _, code := range []accountserver.Code{"", accountserver.CodeConflict} {
		_, err := f.update(in, "mira", "a")
		want(t, "the answer", codeOf(err), code)
	}
}

func TestEveryGuardPassesBeforeAnyReaction(t *testing.T) {
	f := newFixture(t)
	var ran []string
	var refusal error
	add := func(phase Phase, topic string) {
		f.OnAccountChange(phase, topic, func(context.Context, *Tx, *backend.Account, *backend.Account) error {
			if ran = append(ran, topic); topic == "z-guard" {
				return refusal
			}
			return nil
		})
	}
	add(React, "b-reaction")
	add(Guard, "z-guard")
	add(React, "a-reaction")
	add(Guard, "y-guard")
	_, err := f.update(Input{Caller: System}, "mira", "a")
	check(t, err)
	want(t, "the order", strings.Join(ran, " "), "y-guard z-guard a-reaction b-reaction")
	ran, refusal = nil, accountserver.CodeForbidden.Errorf("no")
	_, err = f.update(Input{Caller: System}, "mira", "b")
	want(t, "the answer", codeOf(err), accountserver.CodeForbidden)
	want(t, "the hooks of a refused change", strings.Join(ran, " "), "y-guard z-guard")
}

func TestOnlyANewEpochPassesWhileWritesAreRefused(t *testing.T) {
	f := newFixture(t)
	reason := errors.New("not here")
	f.RefuseWrites(reason)
	_, err := f.update(Input{Caller: System}, "mira", "a")
	want(t, "a write's error", err, reason)
	check(t, f.StartEpoch(t.Context(), "host/promote"))
	f.RefuseWrites(nil)
	_, err = f.update(Input{Caller: System}, "mira", "a")
	check(t, err)
}

func TestEncodeRequestSaysWhatTheTypedRequestSays(t *testing.T) {
	body, err := EncodeRequest(api.UserUpdateRequest{Username: "mira", ExpiresAt: new(time.Time), Roles: []string{}}, api.Options{DryRun: true})
	check(t, err)
	want(t, "the body", string(body), `{"dry_run":true,"expires_at":null,"roles":[],"username":"mira"}`)
	_, err = EncodeRequest(api.UserRequest{Username: "\xff"}, api.Options{})
	want(t, "text that is not UTF-8", codeOf(err), accountserver.CodeInvalid)
}

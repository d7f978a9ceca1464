//go:build !short

package failover_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"time"

	"accountserver"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/integrationtest/harness"
)

const (
	// pace is the pause between one client's calls.
	pace = 50 * time.Millisecond
	// maxStaleness is the worst that the manual allows a follower on the leader's database.
	maxStaleness = 7 * time.Second
)

// load is clients that write, read and sign in through each node, and what they were told.
type load struct {
	site    *site
	ctx     context.Context
	cancel  context.CancelFunc
	clients sync.WaitGroup

	mutex sync.Mutex
	// counts has, for each node, the acknowledged writes to its own user, whose display
	// name counts them from 0.
	counts map[*node][]acknowledged
	// created is the users that were acknowledged.
	created   []string
	revisions []string
	// reads has the times at which each node answered one.
	reads       map[*node][]time.Time
	failedReads int
	stalest     time.Duration
	spent       []api.AuthLoginRequest
}

type acknowledged struct {
	at       time.Time
	revision string
}

func startLoad(s *site) *load {
	l := &load{site: s, counts: map[*node][]acknowledged{}, reads: map[*node][]time.Time{}}
	l.ctx, l.cancel = context.WithCancel(context.Background())
	for _, n := range s.nodes {
		revision := write(l, n, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: n.user, DisplayName: "0"}})
		l.counts[n] = []acknowledged{{time.Now(), revision}}
	}
	for _, n := range s.nodes {
		l.repeat(pace, func(turn int) { l.writeThrough(n, turn) })
		l.repeat(pace, func(turn int) { l.readThrough(n, s.nodes[turn%3], turn%4 == 0) })
	}
	l.repeat(6*pace, l.signIn)
	return l
}

func (l *load) repeat(pause time.Duration, step func(turn int)) {
	l.clients.Go(func() {
		for turn := 1; l.ctx.Err() == nil; turn++ {
			step(turn)
			time.Sleep(pause)
		}
	})
}

func (l *load) stop() {
	l.cancel()
	l.clients.Wait()
}

// outage reports whether a call failed in a way that a fault excuses.
func outage(err error) bool {
	refusal, answered := errors.AsType[*accountserver.Error](err)
	return err != nil && (!answered || refusal.Code == accountserver.CodeUnavailable)
}

// write repeats a call under one idempotency key until it is acknowledged, and
// returns its revision, or "" if the load has stopped.
func write[Request, Reply any](l *load, n *node, call api.Call[Request, Reply], request Request) string {
	caller := n.admin.WithHeader(api.HeaderIdempotencyKey, fmt.Sprint(rand.Uint64()))
	for ; l.ctx.Err() == nil; time.Sleep(pace) {
		_, response := harness.Exchange(caller, call, request)
		if response.Err == nil {
			return response.Header.Get(api.HeaderRevision)
		}
		if !outage(response.Err) {
			l.site.t.Errorf("%s %+v through %s: %v", call.Path, request, n.user, response.Err)
			break
		}
	}
	return ""
}

func (l *load) writeThrough(n *node, turn int) {
	counted := write(l, n, api.UserUpdate, api.UserUpdateRequest{Username: n.user, DisplayName: new(strconv.Itoa(turn))})
	if counted == "" {
		return
	}
	l.mutex.Lock()
	l.counts[n], l.revisions = append(l.counts[n], acknowledged{time.Now(), counted}), append(l.revisions, counted)
	l.mutex.Unlock()
	if turn%4 != 0 {
		return
	}
	name := fmt.Sprintf("%sx%d", n.user, turn)
	if created := write(l, n, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: name}}); created != "" {
		l.mutex.Lock()
		defer l.mutex.Unlock()
		l.created, l.revisions = append(l.created, name), append(l.revisions, created)
	}
}

// readThrough reads one writer's count. With fresh, it asks for the last acknowledged write.
func (l *load) readThrough(n, writer *node, fresh bool) {
	l.mutex.Lock()
	before, began, caller := l.counts[writer], time.Now(), n.admin
	l.mutex.Unlock()
	if fresh {
		caller = caller.WithHeader(api.HeaderMinRevision, before[len(before)-1].revision)
	}
	reply, err := harness.Try(caller, api.UserGet, api.UserRequest{Username: writer.user})
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if outage(err) {
		if errors.Is(err, accountserver.CodeUnavailable) {
			l.failedReads++
		}
		return
	}
	count, notNumber := strconv.Atoi(reply.User.DisplayName)
	if err := errors.Join(err, notNumber); err != nil {
		l.site.t.Errorf("a read through %s: %v", n.user, err)
		return
	}
	if l.reads[n] = append(l.reads[n], time.Now()); count+1 < len(before) {
		age := began.Sub(before[count+1].at)
		if l.stalest = max(l.stalest, age); fresh || age > maxStaleness {
			l.site.t.Errorf("a read through %s (with its revision: %v) missed a write of %v before", n.user, fresh, age)
		}
	}
}

// awaitProgress waits until each node has made a write and a read that began after this call.
func (l *load) awaitProgress(nodes []*node) {
	l.site.t.Helper()
	for _, n := range nodes {
		writes, reads := l.made(n)
		harness.Eventually(l.site.t, func() error {
			nowWrites, nowReads := l.made(n)
			return expect(n.user+" writes and reads", nowWrites > writes+1 && nowReads > reads+1, true)
		})
	}
}

func (l *load) made(n *node) (writes, reads int) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return len(l.counts[n]), len(l.reads[n])
}

// longestGaps returns the longest that any one of the nodes has gone without
// acknowledging a write, and without answering a read.
func (l *load) longestGaps(nodes []*node, since time.Time) (writes, reads time.Duration) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	for _, n := range nodes {
		for i := len(l.counts[n]) - 1; i > 0 && l.counts[n][i].at.After(since); i-- {
			writes = max(writes, l.counts[n][i].at.Sub(l.counts[n][i-1].at))
		}
		for i := len(l.reads[n]) - 1; i > 0 && l.reads[n][i].After(since); i-- {
			reads = max(reads, l.reads[n][i].Sub(l.reads[n][i-1]))
		}
	}
	return writes.Round(time.Millisecond), reads.Round(time.Millisecond)
}

// check wants every acknowledged write on every database node, each with a revision
// of its own in one epoch, and every code that was spent to stay so.
func (l *load) check(databases []*sql.DB) {
	t := l.site.t
	first, err := backend.ParseRevision(l.revisions[0])
	harness.Check(t, err)
	harness.Equal(t, "revisions that differ", len(slices.Compact(slices.Sorted(slices.Values(l.revisions)))), len(l.revisions))
	for _, db := range databases {
		var stored map[string]bool
		harness.Eventually(t, func() (err error) {
			stored, err = column(db, `SELECT name FROM users UNION SELECT CONCAT(?, '.', revision) FROM events
				UNION SELECT CONCAT('epoch ', epoch) FROM counters`, first.Epoch)
			if err != nil {
				return err
			}
			for _, wanted := range slices.Concat(l.created, l.revisions, []string{"epoch " + first.Epoch}) {
				if !stored[wanted] {
					return fmt.Errorf("the database lacks %s", wanted)
				}
			}
			return nil
		})
	}
	l.checkSpent()
	t.Logf("%d acknowledged writes, %d codes spent, %d reads refused as unavailable, the stalest read %v old", len(l.revisions), len(l.spent), l.failedReads, l.stalest)
}

func column(db *sql.DB, query string, args ...any) (map[string]bool, error) {
	rows, err := db.Query(query, args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	values := map[string]bool{}
	for rows.Next() {
		var value string
		if err := rows.Scan(&value); err != nil {
			return nil, err
		}
		values[value] = true
	}
	return values, rows.Err()
}

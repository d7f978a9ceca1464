package jobs_test

import (
	"context"
	"fmt"
	"log/slog"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"accountserver/actions"
	"accountserver/actions/jobs"
	"accountserver/backend"
	"accountserver/backend/sql"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
	"accountserver/internal/secrets"
	replication "accountserver/server/cluster"
	"accountserver/validators"
)

func TestMain(m *testing.M) { h.Main(m) }

// stores makes an empty database, and returns how a node opens it.
var stores = map[string]func(t *testing.T) func() (*sql.Store, error){
	"sqlite": func(t *testing.T) func() (*sql.Store, error) {
		path := servers.MigratedSQLite(t, filepath.Join(t.TempDir(), "accounts.db"), sql.OpenSQLite)
		return func() (*sql.Store, error) { return sql.OpenSQLite(t.Context(), path) }
	},
}

// cluster is nodes with one database, and a clock that moves only when told to.
type cluster struct {
	t       *testing.T
	open    func() (*sql.Store, error)
	keyring *secrets.Keyring
	elapsed atomic.Int64
	// wrap, if set, stands between a node and its store.
	wrap func(backend.Store) backend.Store
}

func eachStore(t *testing.T, scenario func(*testing.T, *cluster)) {
	t.Parallel()
	for name, create := range stores {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			keyFile := filepath.Join(t.TempDir(), "secret.key")
			h.Check(t, secrets.Create(keyFile))
			keyring, err := secrets.Load(keyFile)
			h.Check(t, err)
			scenario(t, &cluster{t: t, open: create(t), keyring: keyring})
		})
	}
}

func (c *cluster) now() time.Time {
	return time.Unix(1_800_000_000, 0).UTC().Add(time.Duration(c.elapsed.Load()))
}

func (c *cluster) advance(by time.Duration) { c.elapsed.Add(int64(by)) }

type node struct {
	*jobs.Runner
	t         *testing.T
	pipeline  *actions.Pipeline
	scheduler *replication.Scheduler
	working   atomic.Bool
}

func (c *cluster) node(name string) *node {
	store, err := c.open()
	h.Check(c.t, err)
	used := backend.Store(store)
	if c.wrap != nil {
		used = c.wrap(store)
	}
	n := &node{t: c.t, pipeline: actions.New(actions.Options{
		Store: used, Keyring: c.keyring, Rules: validators.New(validators.Rules{}), Now: c.now,
		Log: slog.New(slog.DiscardHandler), CacheAge: time.Minute,
	})}
	c.t.Cleanup(func() {
		n.pipeline.Close()
		_ = store.Close()
	})
	n.Runner = jobs.New(n.pipeline, jobs.Options{Node: name})
	n.scheduler = replication.NewScheduler(n.pipeline, c.now)
	return n
}

func (n *node) start() (stop func()) {
	h.Check(n.t, n.scheduler.Start(n.t.Context()))
	n.t.Cleanup(n.scheduler.Stop)
	return n.scheduler.Stop
}

type job = jobs.Job[string]

func (n *node) change(change func(context.Context, *actions.Tx) error) {
	n.t.Helper()
	h.Check(n.t, n.pipeline.Housekeep(n.t.Context(), change))
}

func (n *node) enqueue(kind *jobs.Kind[string], all ...job) {
	n.t.Helper()
	n.change(func(ctx context.Context, tx *actions.Tx) (err error) {
		for i := 0; err == nil && i < len(all); i++ {
			err = kind.Enqueue(ctx, tx, all[i])
		}
		return err
	})
}

func (n *node) rows() []backend.Job {
	rows, err := n.pipeline.Read().Jobs().List(n.t.Context(), backend.JobFilter{}, backend.Span{})
	h.Check(n.t, err)
	return rows
}

// awaitRows waits for the outbox to be this, each row as PAYLOAD STATUS ATTEMPTS.
func (n *node) awaitRows(want ...string) {
	n.t.Helper()
	h.Eventually(n.t, func() error {
		var got []string
		for _, row := range n.rows() {
			got = append(got, fmt.Sprint(row.Payload[1:len(row.Payload)-1], " ", row.Status, " ", row.Attempts))
		}
		if fmt.Sprint(got) != fmt.Sprint(want) {
			return fmt.Errorf("the outbox has %q, not %q", got, want)
		}
		return nil
	})
}

// journal is the runs so far, each as its payloads.
type journal struct {
	mutex sync.Mutex
	runs  []string
}

func (j *journal) add(batch []job) (run string) {
	for _, job := range batch {
		run += job.Payload
	}
	j.mutex.Lock()
	defer j.mutex.Unlock()
	j.runs = append(j.runs, run)
	return run
}

func (j *journal) String() string {
	j.mutex.Lock()
	defer j.mutex.Unlock()
	return fmt.Sprint(j.runs)
}

func (j *journal) await(t *testing.T, want string) {
	t.Helper()
	h.Eventually(t, func() error {
		if got := j.String(); got != want {
			return fmt.Errorf("the runs are %s, not %s", got, want)
		}
		return nil
	})
}

package sql

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"
)

const (
	probeInterval = 250 * time.Millisecond
	// probeTimeout is how long a host may take to answer before the next is tried.
	probeTimeout = 1500 * time.Millisecond
	// lastChance is how long the present host gets once another has answered. A stall
	// of the whole cluster ends on all its nodes at once, and is no reason to move.
	lastChance = 500 * time.Millisecond
)

// hostList connects to one of the servers that hold a database. It stays with a host
// while that works. When it does not and another does, it moves there and closes the
// connections to the first, so that no statement waits for a frozen server.
type hostList struct {
	database string
	hosts    []*host
	log      *slog.Logger
	current  atomic.Int32
	// checking holds a value while a check runs.
	checking chan struct{}
	stop     context.CancelFunc
	stopped  sync.WaitGroup
}

// openHosts watches the hosts until close, if there are several.
func openHosts(ctx context.Context, options MySQLOptions) (*hostList, error) {
	l := &hostList{log: options.log(), checking: make(chan struct{}, 1)}
	for _, each := range options.perHost() {
		settings, err := mysqlSettings(each)
		if err != nil {
			return nil, err
		}
		h, err := newHost(settings)
		if err != nil {
			return nil, err
		}
		l.database, l.hosts = settings.DBName, append(l.hosts, h)
	}
	watching, stop := context.WithCancel(context.Background())
	if l.stop = stop; len(l.hosts) > 1 {
		for _, h := range l.hosts {
			h.probes = sql.OpenDB(h)
		}
		l.check(ctx)
		l.stopped.Go(func() { l.watch(watching) })
	}
	return l, nil
}

func (l *hostList) close() {
	l.stop()
	l.stopped.Wait()
	for _, h := range l.hosts {
		if h.probes != nil {
			h.probes.Close()
		}
	}
}

func (l *hostList) host() *host { return l.hosts[l.current.Load()] }

// describe says which database an error is about.
func (l *hostList) describe(err error) error {
	return fmt.Errorf("database %s at %s: %w", l.database, l.host().addr, err)
}

// Driver implements driver.Connector.
func (l *hostList) Driver() driver.Driver { return l.host().Driver() }

// Connect implements driver.Connector.
func (l *hostList) Connect(ctx context.Context) (driver.Conn, error) {
	first := l.host()
	conn, err := first.Connect(ctx)
	if err == nil || len(l.hosts) == 1 {
		return conn, err
	}
	if l.host() == first {
		l.check(ctx)
	}
	if next := l.host(); next != first {
		return next.Connect(ctx)
	}
	return nil, err
}

func (l *hostList) watch(ctx context.Context) {
	for ticks := time.Tick(probeInterval); ; {
		select {
		case <-ticks:
			l.check(ctx)
		case <-ctx.Done():
			return
		}
	}
}

// check moves to the next host that works, if the present one does not.
func (l *hostList) check(ctx context.Context) {
	select {
	case l.checking <- struct{}{}:
		defer func() { <-l.checking }()
	case <-ctx.Done():
		return
	}
	at := int(l.current.Load())
	present := l.hosts[at]
	cause := present.probe(ctx, probeTimeout)
	for step := 1; cause != nil && step < len(l.hosts); step++ {
		next := (at + step) % len(l.hosts)
		if l.hosts[next].probe(ctx, probeTimeout) != nil {
			continue
		}
		if present.probe(ctx, lastChance) != nil && ctx.Err() == nil {
			l.log.Warn("moving to another database host", "from", present.addr, "to", l.hosts[next].addr, "error", cause)
			l.current.Store(int32(next))
			present.closeConnections()
		}
		return
	}
}

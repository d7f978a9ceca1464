package cluster

import (
	"context"
	"time"

	"accountserver/actions"
	"accountserver/api"
)

// Register adds the node's calls and hooks to a pipeline. New does that for the first,
// and the daemon for each that replaces it.
func (n *Node) Register(p *actions.Pipeline) {
	actions.HandleRead(p, api.ClusterStatus, n.status)
	actions.HandleWrite(p, api.ClusterStepDown, n.stepDown)
	p.OnCommit(n.announce)
	p.DivertDeferredWrites(n.queueDeferred)
}

// Reloaded follows the activation of a new pipeline. The node keeps its role and its
// lease, and a leader runs the new pipeline's tasks in place of the old one's. It
// waits for their start steps until ctx ends.
func (n *Node) Reloaded(ctx context.Context, cacheAge time.Duration) {
	if n.options.Directory {
		// The key that verified the remembered tickets may be gone.
		n.tickets.Swap(newTicketCallers(n.pipeline.Current(), cacheAge)).close()
	}
	l := n.leadership.Load()
	if l == nil {
		return
	}
	restarted := make(chan struct{})
	select {
	case l.restarts <- restarted:
	default:
		// A restart that has not begun yet will find the new pipeline.
		return
	}
	select {
	case <-restarted:
	case <-l.tasksEnded:
	case <-ctx.Done():
	}
}

// WithTasksStopped calls meanwhile while this node runs no task, and then starts its tasks
// anew. Tasks keep state with no lock, so nobody but the scheduler may run one at another time.
func (n *Node) WithTasksStopped(meanwhile func()) {
	if l := n.leadership.Load(); l != nil {
		stopped, done := make(chan struct{}), make(chan struct{})
		defer close(done)
		select {
		case l.pauses <- func() { close(stopped); <-done }:
			<-stopped
		case <-l.tasksEnded:
		}
	}
	meanwhile()
}

// runTasks runs the scheduler until ctx ends, and starts it again after each reload.
func (n *Node) runTasks(ctx context.Context, l *leadership, elected bool) {
	defer n.scheduler.Stop()
	start := func(unheard bool) error {
		err := n.scheduler.Start(ctx)
		if err != nil && unheard && ctx.Err() == nil {
			n.log.Error("a start step failed, and will be tried again", "error", err)
		}
		return err
	}
	l.started <- start(elected)
	for {
		select {
		case restarted := <-l.restarts:
			n.scheduler.Stop()
			_ = start(true) // It has logged the error.
			close(restarted)
		case meanwhile := <-l.pauses:
			n.scheduler.Stop()
			meanwhile()
			_ = start(true)
		case <-ctx.Done():
			return
		}
	}
}

package cluster

import (
	"context"
	"sync"

	"accountserver/actions"
	"accountserver/backend"
)

// lastWatermark is that of this node's last write to an account.
type lastWatermark struct {
	mutex    sync.Mutex
	mark     actions.Watermark
	revision backend.Revision
}

// keep takes commits in any order.
func (w *lastWatermark) keep(commit actions.Commit) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if commit.Mark.ID != "" && !w.revision.Covers(commit.Revision) {
		w.mark, w.revision = commit.Mark, commit.Revision
	}
}

func (w *lastWatermark) get() (actions.Watermark, backend.Revision) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	return w.mark, w.revision
}

// position returns the store's revision, as a Commit that covers no write. It
// repeats the last watermark, for a follower that missed the notice which had it.
func (n *Node) position(ctx context.Context) (actions.Commit, error) {
	mark, markedAt := n.watermark.get()
	revision, err := n.pipeline.Read().Revision(ctx)
	position := actions.Commit{After: revision.Number, Revision: revision}
	if revision.Covers(markedAt) {
		position.Mark = mark
	}
	return position, err
}

package cluster

import (
	"context"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/go-json-experiment/json"

	"accountserver/actions"
	"accountserver/backend"
	"accountserver/internal/atomicfile"
)

const (
	// A follower whose store is behind saves what it knows this soon. Otherwise the
	// database has it too, and saveInterval will do.
	urgentSaveInterval = 100 * time.Millisecond
	saveInterval       = time.Second
)

// memory is how far a node knows the writes to have come. It is kept across a
// restart, so that a database which lacks some of them is not taken for current. Its
// field names are stored.
type memory struct {
	Revision backend.Revision
	// Marks are the writes that a follower's directory lacks.
	Marks []actions.Watermark
	// LedIn is the term of a leader that the operator chose, plus one. It is 0 on any other node.
	LedIn int64 `json:",omitzero"`
}

type memoryFile string

// read returns the zero memory if there is no file that it can read.
func (m memoryFile) read() (remembered memory) {
	text, err := os.ReadFile(string(m))
	if err != nil || json.Unmarshal(text, &remembered) != nil {
		return memory{}
	}
	return remembered
}

func (m memoryFile) write(known memory) error {
	text, err := json.Marshal(known)
	if err != nil {
		return err
	}
	return atomicfile.Write(string(m), append(text, '\n'), 0o600)
}

func (n *Node) currentMemory() memory {
	if f := n.Follower(); f != nil {
		return f.memory()
	}
	return memory{Revision: n.options.Database.History().Last, LedIn: n.ledIn.Load()}
}

// startSaving takes up the deferred writes of the last run, and from then on keeps
// on disk what the next run needs. stopSaving saves it a last time.
func (n *Node) startSaving() {
	queue := n.openDeferredFile()
	saved, savedAt := n.memory.read(), time.Time{}
	save := func(last bool) error {
		f, known := n.Follower(), n.currentMemory()
		isDue := last || f != nil && f.Behind() || time.Since(savedAt) >= saveInterval
		if !isDue || known.Revision == saved.Revision && known.LedIn == saved.LedIn && slices.Equal(known.Marks, saved.Marks) || known.Revision.Epoch == "" {
			return nil
		}
		err := n.memory.write(known)
		if savedAt = time.Now(); err == nil {
			saved = known
		}
		return err
	}
	ctx, stop := context.WithCancel(context.Background())
	var saving sync.WaitGroup
	// A node that never follows never queues a write, and so needs no goroutine to save them.
	keepQueueSaved := sync.OnceFunc(func() {
		saving.Go(func() {
			n.repeat(ctx, heartbeatInterval, "save the deferred writes", func(context.Context) error { return queue.save(!n.hasLeader()) })
		})
	})
	if len(queue.saved) > 0 {
		keepQueueSaved()
	}
	saving.Go(func() {
		n.repeat(ctx, urgentSaveInterval, "save the last revision", func(context.Context) error {
			if n.deferred.length() > 0 {
				keepQueueSaved()
			}
			return save(false)
		})
	})
	n.stopSaving = sync.OnceFunc(func() {
		stop()
		saving.Wait()
		if err := save(true); err != nil {
			n.log.Error("the last revision was not saved", "error", err)
		}
		if err := queue.save(true); err != nil {
			n.log.Error("deferred writes were lost", "count", n.deferred.length(), "error", err)
		}
	})
}

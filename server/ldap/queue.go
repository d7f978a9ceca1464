package ldap

import (
	"context"
	"slices"
	"sync"
)

// operation is a request that has been read and not yet answered.
type operation struct {
	*message
	// ctx ends when it is abandoned.
	ctx     context.Context
	abandon context.CancelFunc
}

// queue holds a connection's operations, from their arrival until their answer.
type queue struct {
	waiting chan *operation

	mutex   sync.Mutex
	pending []*operation
	bytes   int
}

func newQueue() *queue { return &queue{waiting: make(chan *operation, maxPending)} }

// add reports whether there was room.
func (q *queue) add(m *message) bool {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	if len(q.pending) == maxPending || q.bytes+m.size > maxPendingBytes {
		return false
	}
	op := &operation{message: m}
	op.ctx, op.abandon = context.WithCancel(context.Background())
	q.pending, q.bytes = append(q.pending, op), q.bytes+m.size
	q.waiting <- op
	return true
}

// finish removes the oldest operation.
func (q *queue) finish() {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.pending[0].abandon()
	q.bytes -= q.pending[0].size
	q.pending = slices.Delete(q.pending, 0, 1)
}

func (q *queue) busy() bool {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	return len(q.pending) > 0
}

// abandon ends a search or a compare. A bind cannot be abandoned, and a change of
// password is better answered than left in doubt.
func (q *queue) abandon(id int) {
	q.abandonIf(func(op *operation) bool { return op.id == id && (op.op == opSearch || op.op == opCompare) })
}

func (q *queue) abandonAll() { q.abandonIf(func(*operation) bool { return true }) }

func (q *queue) abandonIf(chosen func(*operation) bool) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	for _, op := range q.pending {
		if chosen(op) {
			op.abandon()
		}
	}
}

func (q *queue) close() { close(q.waiting) }

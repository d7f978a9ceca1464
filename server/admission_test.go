package server

import (
	"context"
	"net"
	"testing"
)

func newTracker(limit int) *Server {
	return &Server{connections: newConnections(limit, NewMetrics().droppedConnections)}
}

func TestAClosedConnectionIsForgotten(t *testing.T) {
	s := newTracker(8)
	for _, known := range []bool{false, true} {
		socket, _ := net.Pipe()
		c := s.Track(socket)
		if known {
			c.identified("panel")
		}
		s.Untrack(socket)
		// A call may still be running when its connection closes.
		c.identified("panel")
		all := s.connections
		if left := all.byAge.Len() + len(all.anonymous) + len(all.actors) + len(all.perCaller.held); left != 0 {
			t.Errorf("known %v: %d entries are left", known, left)
		}
	}
}

func TestAPeerHasNoLimitOfConnections(t *testing.T) {
	s := newTracker(8)
	for range 8 {
		socket, _ := net.Pipe()
		s.Track(socket).identifiedAsPeer()
	}
	if left := len(s.connections.anonymous); left != 0 {
		t.Errorf("%d connections of a peer can be dropped", left)
	}
}

func TestFewSlotsAreNotSharedOut(t *testing.T) {
	const maxInflight = 3
	a := newAdmission(maxInflight)
	for i := range maxInflight {
		if !a.slowBodies.tryAcquire("panel") {
			t.Fatalf("request %d of a caller is refused while slots are free", i+1)
		}
	}
}

func TestNoCallerGetsMoreThanHalfOfTheMemoryBudget(t *testing.T) {
	b := newMemoryBudget(100)
	impatient, cancel := context.WithCancel(t.Context())
	cancel()
	for i, step := range []struct {
		actor string
		bytes int64
		want  bool
	}{{"a", 50, true}, {"a", 1, false}, {"b", 40, true}, {"c", 11, false}, {"c", 10, true}} {
		if got := b.acquire(impatient, step.actor, step.bytes); got != step.want {
			t.Errorf("step %d: got %v, want %v", i, got, step.want)
		}
	}
	waiter := make(chan bool)
	go func() { waiter <- b.acquire(t.Context(), "d", 50) }()
	b.release("a", 50)
	if !<-waiter {
		t.Error("a waiting caller did not get the bytes that were released")
	}
}

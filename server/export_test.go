package server

// What the tests of package server_test need of the inside. They are apart because
// they use the JSON front end, which imports this package.

const MaxAnonymous = maxAnonymous

func (s *Server) LimitAnonymous(limit int) {
	s.connections = newConnections(limit, s.Metrics.droppedConnections)
}

func (s *Server) SlotsHeld() int { return len(s.inflight) + len(s.forwarding) }

func (s *Server) FillInflight() {
	for range cap(s.inflight) {
		s.inflight.tryAcquire()
	}
}

func (s *Server) LargeBodyBytes() int64 {
	s.largeBodies.mutex.Lock()
	defer s.largeBodies.mutex.Unlock()
	return s.largeBodies.used
}

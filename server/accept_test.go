package server_test

import (
	"net"
	"syscall"
	"testing"
)

// faultySocket fails in the given ways, one for each Accept. A nil fault is a connection.
type faultySocket struct {
	net.Listener
	faults []error
}

func (s *faultySocket) Addr() net.Addr { return &net.TCPAddr{} }

func (s *faultySocket) Accept() (net.Conn, error) {
	fault := s.faults[0]
	if s.faults = s.faults[1:]; fault != nil {
		return nil, fault
	}
	return new(net.TCPConn), nil
}

func TestAcceptOutlastsALackOfFiles(t *testing.T) {
	taken := 0
	socket := &faultySocket{faults: []error{nil, syscall.EMFILE, nil, net.ErrClosed}}
	newNode(t, newKeyring(t), new([]string), "").Accept(socket, func(net.Conn) { taken++ })
	if taken != 2 {
		t.Errorf("took %d connections, want 2", taken)
	}
}

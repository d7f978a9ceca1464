package server

import (
	"errors"
	"net"
	"time"
)

const acceptPause = 100 * time.Millisecond

// Accept hands each new connection to take, until the socket is closed. It is for a
// front end with a socket of its own. take must not block. Accept outlasts any other
// failure, since the process may be out of files only for a while.
func (s *Server) Accept(socket net.Listener, take func(net.Conn)) {
	var lastWarning time.Time
	for {
		conn, err := socket.Accept()
		switch {
		case err == nil:
			take(conn)
		case errors.Is(err, net.ErrClosed):
			return
		default:
			if time.Since(lastWarning) > time.Minute {
				lastWarning = time.Now()
				s.log.Warn("a connection could not be accepted", "addr", socket.Addr(), "error", err)
			}
			time.Sleep(acceptPause)
		}
	}
}

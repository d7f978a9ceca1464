package ldap

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"

	goldap "github.com/go-ldap/ldap/v3"

	"accountserver/server"
)

// conn is one client. One goroutine reads its requests, so that an abandon or a
// hang-up is noticed at once. Another answers them one at a time, in their order.
type conn struct {
	*Server
	// socket is what was accepted. stream is it, or the TLS over it.
	socket, stream net.Conn
	in             *bufio.Reader
	tracked        *server.Connection
	// private says that no other machine can read it: it has TLS, or is on loopback.
	private bool
	queue   *queue
	// idleSince is when the last operation ended, in Unix nanoseconds.
	idleSince atomic.Int64
	isBound   atomic.Bool
	writing   sync.Mutex

	// These belong to the goroutine that answers.
	identity *identity
	out      encoder
}

var errIdle = errors.New("the connection was idle for too long")

func (s *Server) serve(socket net.Conn, ldaps bool) {
	c := &conn{Server: s, socket: socket, stream: socket, in: bufio.NewReader(socket), tracked: s.calls.Track(socket), queue: newQueue()}
	defer s.calls.Untrack(socket)
	defer func() { c.stream.Close() }()
	defer context.AfterFunc(s.stopped, func() {
		c.queue.abandonAll()
		socket.Close()
	})()
	// Only the reading ends, so that what is in flight is still answered.
	defer context.AfterFunc(s.stopping, func() { closeRead(socket) })()
	address, isTCP := socket.RemoteAddr().(*net.TCPAddr)
	c.private = isTCP && address.IP.IsLoopback()
	c.idleSince.Store(time.Now().UnixNano())
	if ldaps && c.handshake() != nil {
		return
	}

	var answering sync.WaitGroup
	answering.Go(c.answerAll)
	err := c.readAll()
	if s.stopping.Err() == nil {
		c.queue.abandonAll()
	}
	c.queue.close()
	answering.Wait()
	c.setIdentity(nil)
	c.sayWhy(err)
}

func closeRead(socket net.Conn) {
	if tcp, ok := socket.(*net.TCPConn); !ok || tcp.CloseRead() != nil {
		socket.Close()
	}
}

// sayWhy sends the notice of disconnection (RFC 4511, section 4.4.1).
func (c *conn) sayWhy(cause error) {
	var notice result
	switch {
	case c.stopping.Err() != nil:
		notice = refusal(goldap.LDAPResultUnavailable, "the server is stopping")
	case errors.Is(cause, errMalformed):
		notice = protocolError
	case errors.Is(cause, errTooLarge), errors.Is(cause, errIdle):
		notice = refusal(goldap.LDAPResultAdminLimitExceeded, "%v", cause)
	default:
		return
	}
	notice.name = oidDisconnection
	c.send(0, opExtendedReply, notice)
}

func (c *conn) handshake() error {
	secured := tls.Server(c.socket, c.options.TLS)
	ctx, cancel := context.WithTimeout(c.stopping, ioTimeout)
	defer cancel()
	if err := errors.Join(c.socket.SetDeadline(time.Time{}), secured.HandshakeContext(ctx)); err != nil {
		return err
	}
	c.stream, c.private = secured, true
	c.in.Reset(secured)
	return nil
}

// readAll returns nil after an unbind.
func (c *conn) readAll() error {
	for c.stopping.Err() == nil {
		m, err := c.read()
		switch {
		case err != nil:
			return err
		case m.op == opUnbind:
			return nil
		case m.op == opAbandon:
			c.queue.abandon(m.body.asNumber())
		case m.extendedName() == oidStartTLS && m.unsupported == "":
			if err := c.startTLS(m); err != nil {
				return err
			}
		case !c.queue.add(m):
			c.send(m.id, m.replyOp(), refusal(goldap.LDAPResultBusy, "the connection has too many operations in flight"))
			if m.op == opBind {
				// A bind that fails must not leave the earlier one in force.
				return nil
			}
		}
	}
	return nil
}

func (c *conn) read() (*message, error) {
	if err := c.awaitMessage(); err != nil {
		return nil, err
	}
	if err := c.stream.SetReadDeadline(time.Now().Add(ioTimeout)); err != nil {
		return nil, err
	}
	frame, err := readFrame(c.in)
	if err != nil {
		return nil, err
	}
	return decodeMessage(frame)
}

// awaitMessage waits for a first byte. A connection is not idle while it is being answered.
func (c *conn) awaitMessage() error {
	short := min(c.options.IdleTimeout, anonymousIdle)
	for wait := short; c.in.Buffered() == 0; {
		if err := c.stream.SetReadDeadline(time.Now().Add(wait)); err != nil {
			return err
		}
		if _, err := c.in.Peek(1); !errors.Is(err, os.ErrDeadlineExceeded) {
			return err
		}
		if wait = short; c.queue.busy() {
			continue
		}
		if c.isBound.Load() {
			wait = c.options.IdleTimeout
		}
		if wait -= time.Since(time.Unix(0, c.idleSince.Load())); wait <= 0 {
			return errIdle
		}
	}
	return nil
}

// startTLS refuses while anything else is under way. Bytes that came before the
// handshake could otherwise pass for protected ones.
func (c *conn) startTLS(m *message) error {
	r := result{name: oidStartTLS}
	if c.stream != c.socket || c.queue.busy() || c.in.Buffered() > 0 {
		r = refusal(goldap.LDAPResultOperationsError, "TLS has begun already, or other operations are in flight")
	}
	if c.send(m.id, opExtendedReply, r); r.code != goldap.LDAPResultSuccess {
		return nil
	}
	return c.handshake()
}

// send writes a result from the goroutine that reads.
func (c *conn) send(id int, op byte, r result) {
	var out encoder
	out.result(id, op, r)
	c.writing.Lock()
	defer c.writing.Unlock()
	c.write(out.data)
}

// write needs the lock. It closes the connection if it fails, which ends both goroutines.
func (c *conn) write(data []byte) {
	err := c.stream.SetWriteDeadline(time.Now().Add(ioTimeout))
	if err == nil {
		_, err = c.stream.Write(data)
	}
	if err != nil {
		c.queue.abandonAll()
		c.socket.Close()
	}
}

package server

import (
	"errors"
	"net"
	"os"
	"sync"
	"time"
)

// lazyListener accepts connections whose deadlines hold exactly as set, but
// cost less. net/http moves them eight times a request, each time by changing a
// timer of the runtime, and nearly always to later. The benchmark shows this to
// be worth 3% of cached reads.
type lazyListener struct{ net.Listener }

func (l lazyListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	now := time.Now()
	return &lazyConn{
		Conn:  conn,
		read:  lazyDeadline{arm: conn.SetReadDeadline, past: now},
		write: lazyDeadline{arm: conn.SetWriteDeadline, past: now},
	}, nil
}

type lazyConn struct {
	net.Conn
	read, write lazyDeadline
}

func (c *lazyConn) SetReadDeadline(t time.Time) error  { return c.read.set(t) }
func (c *lazyConn) SetWriteDeadline(t time.Time) error { return c.write.set(t) }
func (c *lazyConn) SetDeadline(t time.Time) error {
	return errors.Join(c.read.set(t), c.write.set(t))
}

func (c *lazyConn) Read(p []byte) (n int, err error) {
	err = c.read.during(func() (err error) {
		n, err = c.Conn.Read(p)
		return err
	})
	return n, err
}

func (c *lazyConn) Write(p []byte) (written int, err error) {
	err = c.write.during(func() error {
		n, err := c.Conn.Write(p[written:])
		written += n
		return err
	})
	return written, err
}

// lazyDeadline keeps the socket's deadline no later than the wanted one while
// anything waits on it. One that proves too early is moved on then.
type lazyDeadline struct {
	arm func(time.Time) error
	// past spares a look at the clock for a deadline that is meant to interrupt.
	past time.Time

	mutex         sync.Mutex
	wanted, armed time.Time
	waiting       int
}

func (d *lazyDeadline) set(t time.Time) error {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.wanted = t
	if d.waiting == 0 {
		return nil
	}
	return d.tighten()
}

func (d *lazyDeadline) tighten() error {
	if d.wanted.IsZero() || !d.armed.IsZero() && !d.wanted.Before(d.armed) {
		return nil
	}
	d.armed = d.wanted
	return d.arm(d.armed)
}

// during runs step, and again if it timed out before the wanted deadline.
func (d *lazyDeadline) during(step func() error) error {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if d.passed(d.past) {
		return os.ErrDeadlineExceeded
	}
	for err := d.tighten(); ; err = d.arm(d.armed) {
		if err != nil {
			return err
		}
		d.waiting++
		d.mutex.Unlock()
		err = step()
		d.mutex.Lock()
		d.waiting--
		if !errors.Is(err, os.ErrDeadlineExceeded) || d.passed(time.Now()) {
			return err
		}
		d.armed = d.wanted
	}
}

func (d *lazyDeadline) passed(now time.Time) bool { return !d.wanted.IsZero() && !now.Before(d.wanted) }

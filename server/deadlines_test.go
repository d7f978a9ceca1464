package server

import (
	"bytes"
	"errors"
	"io"
	"net"
	"os"
	"testing"
	"time"

	"golang.org/x/net/nettest"
)

func lazyPair() (lazy, plain net.Conn, stop func(), err error) {
	socket, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, nil, nil, err
	}
	defer socket.Close()
	if plain, err = net.Dial("tcp", socket.Addr().String()); err != nil {
		return nil, nil, nil, err
	}
	if lazy, err = (lazyListener{socket}).Accept(); err != nil {
		return nil, nil, nil, errors.Join(err, plain.Close())
	}
	return lazy, plain, func() { lazy.Close(); plain.Close() }, nil
}

func TestLazyConnIsAConn(t *testing.T) { nettest.TestConn(t, lazyPair) }

// armedEarly returns a connection whose socket has deadlines that have run out,
// after its user has moved them on to the given time.
func armedEarly(t *testing.T, moved time.Time) (lazy, plain net.Conn) {
	lazy, plain, stop, err := lazyPair()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(stop)
	early := lazy.SetDeadline(time.Now())
	_, unread := lazy.Read(make([]byte, 1))
	_, unwritten := lazy.Write([]byte{0})
	if !errors.Is(unread, os.ErrDeadlineExceeded) || !errors.Is(unwritten, os.ErrDeadlineExceeded) {
		t.Fatalf("past the deadline: read %v, write %v", unread, unwritten)
	}
	if err := errors.Join(early, lazy.SetDeadline(moved)); err != nil {
		t.Fatal(err)
	}
	return lazy, plain
}

func TestMovedDeadlineEndsAReadThenAndNoSooner(t *testing.T) {
	moved := time.Now().Add(50 * time.Millisecond)
	lazy, _ := armedEarly(t, moved)
	if _, err := lazy.Read(make([]byte, 1)); !errors.Is(err, os.ErrDeadlineExceeded) || time.Now().Before(moved) {
		t.Errorf("got %v, %v before the deadline", err, time.Until(moved))
	}
}

func TestWriteThatOutlastsAMovedDeadlineSendsEachByteOnce(t *testing.T) {
	lazy, plain := armedEarly(t, time.Time{})
	// More than the sockets' buffers hold, so that the write waits for the reader.
	sent := bytes.Repeat([]byte("0123456"), 3<<20)
	outcome := make(chan error, 1)
	go func() {
		_, err := lazy.Write(sent)
		outcome <- errors.Join(err, lazy.Close())
	}()
	first := make([]byte, 1)
	_, began := io.ReadFull(plain, first)
	socket := lazy.(*lazyConn).Conn
	interrupted := socket.SetWriteDeadline(time.Now())
	rest, err := io.ReadAll(plain)
	if err := errors.Join(began, interrupted, err, <-outcome); err != nil {
		t.Fatal(err)
	}
	if got := append(first, rest...); !bytes.Equal(got, sent) {
		t.Errorf("got %d bytes, which differ from the %d sent", len(got), len(sent))
	}
}

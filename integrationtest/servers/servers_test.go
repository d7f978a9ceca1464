package servers

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"testing"
	"time"
)

// The test binary doubles as the program that the process tests start. With
// one of these variables set to an address, it is an echo server there, or the
// parent of one.
const (
	echoVariable   = "SERVERS_TEST_ECHO"
	parentVariable = "SERVERS_TEST_PARENT"
)

func TestMain(m *testing.M) {
	if addr := os.Getenv(echoVariable); addr != "" {
		fmt.Println("echoing on", addr)
		listener, err := net.Listen("tcp", addr)
		if err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(3)
		}
		serveEcho(listener)
	}
	if addr := os.Getenv(parentVariable); addr != "" {
		child := &Process{name: os.Args[0], env: []string{echoVariable + "=" + addr}}
		if err := child.start(); err != nil {
			panic(err)
		}
		os.Exit(child.Wait())
	}
	Main(m)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func serveEcho(listener net.Listener) {
	for {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		go func() {
			defer conn.Close()
			_, _ = io.Copy(conn, conn)
		}()
	}
}

func echo(conn net.Conn) error {
	if _, err := conn.Write([]byte("x")); err != nil {
		return err
	}
	return readByte(conn)
}

func readByte(conn net.Conn) error {
	_, err := conn.Read(make([]byte, 1))
	return err
}

func echoes(addr string) func() error {
	return func() error {
		conn, err := net.Dial("tcp", addr)
		if err != nil {
			return err
		}
		defer conn.Close()
		return echo(conn)
	}
}

func dial(t *testing.T, addr string) net.Conn {
	t.Helper()
	conn, err := net.Dial("tcp", addr)
	must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

// wantSilence sends a byte whose echo must not come yet. A slow machine can
// only make this pass, never fail.
func wantSilence(t *testing.T, conn net.Conn) {
	t.Helper()
	must(t, conn.SetReadDeadline(time.Now().Add(50*time.Millisecond)))
	if err := echo(conn); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Fatalf("got %v, want no answer", err)
	}
	must(t, conn.SetReadDeadline(time.Time{}))
}

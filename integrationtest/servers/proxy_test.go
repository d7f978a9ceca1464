package servers

import (
	"io"
	"net"
	"testing"
)

func newEchoProxy(t *testing.T) *Proxy {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	go serveEcho(listener)
	return NewProxy(t, listener.Addr().String())
}

func TestProxyCut(t *testing.T) {
	p := newEchoProxy(t)
	conn := dial(t, p.Addr)
	must(t, echo(conn))

	p.Cut()
	if echo(conn) == nil || echoes(p.Addr)() == nil {
		t.Error("a cut proxy forwards")
	}
	p.Heal()
	must(t, echoes(p.Addr)())
}

func TestProxyHang(t *testing.T) {
	p := newEchoProxy(t)
	before := dial(t, p.Addr)
	must(t, echo(before))

	p.Hang()
	during := dial(t, p.Addr)
	wantSilence(t, before)
	wantSilence(t, during)
	p.Heal()
	must(t, readByte(before))
	must(t, readByte(during))

	// Clean-up must also end a proxy that is left hanging.
	p.Hang()
	wantSilence(t, before)
}

func TestProxyForwardsAHalfClose(t *testing.T) {
	conn := dial(t, newEchoProxy(t).Addr)
	_, err := io.WriteString(conn, "last words")
	must(t, err)
	must(t, conn.(*net.TCPConn).CloseWrite())
	if got, err := io.ReadAll(conn); err != nil || string(got) != "last words" {
		t.Errorf("got %q, %v", got, err)
	}
}

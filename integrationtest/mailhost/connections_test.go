package mailhost_test

import (
	"errors"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"testing"
	"time"

	h "accountserver/integrationtest/harness"
	"accountserver/server/socketmap"
)

func TestTheSocketmapBoundsItsClients(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{})
	serve := func(options socketmap.Options) (dial func() net.Conn) {
		socket, err := net.Listen("tcp", "127.0.0.1:0")
		h.Check(t, err)
		options.Log = slog.New(slog.DiscardHandler)
		t.Cleanup(socketmap.Serve(t.Context(), s.Daemon.Server(), socket, options).Close)
		return func() net.Conn {
			conn, err := net.Dial("tcp", socket.Addr().String())
			h.Check(t, err)
			t.Cleanup(func() { conn.Close() })
			h.Check(t, conn.SetDeadline(time.Now().Add(2*time.Minute)))
			return conn
		}
	}
	untilClosed := func(conn net.Conn) string {
		sent, err := io.ReadAll(conn)
		h.Check(t, err)
		return string(sent)
	}
	ask := func(conn net.Conn) error {
		reply := make([]byte, len("9:OK hosted,"))
		_, writeErr := io.WriteString(conn, "19:domains example.org,")
		if _, err := io.ReadFull(conn, reply); err != nil || string(reply) != "9:OK hosted," {
			return errors.Join(errors.New("no answer"), writeErr, err)
		}
		return nil
	}

	h.Equal(t, "to another network", untilClosed(serve(socketmap.Options{Allow: []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8")}})()), "")
	h.Equal(t, "to a silent client", untilClosed(serve(socketmap.Options{IdleTimeout: 50 * time.Millisecond})()), "")

	dial := serve(socketmap.Options{MaxConnections: 1, Allow: []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}})
	first := dial()
	h.Check(t, ask(first))
	h.Equal(t, "to one too many", untilClosed(dial()), "")
	h.Check(t, ask(first))
	_, err := io.WriteString(first, "5000:")
	h.Check(t, err)
	h.Contains(t, untilClosed(first), "PERM ")
	h.Eventually(t, func() error { return ask(dial()) })
}

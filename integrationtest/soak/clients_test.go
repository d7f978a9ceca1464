package soak_test

import (
	"crypto/tls"
	"errors"
	"io"
	"net"
	"os"
	"testing"
	"time"

	"accountserver"
	"accountserver/integrationtest/harness"
)

// crowd is more than both max_inflight_requests and what may leak.
const crowd = 30

func TestSlowAndSilentClients(t *testing.T) {
	t.Parallel()
	p := admit(t, "")
	const head = "POST /api/user/get HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9000\r\n"
	for range repeats {
		var strangers []net.Conn
		for range crowd {
			silent, err := net.Dial("tcp", p.Addr)
			harness.Check(t, err)
			strangers = append(strangers, silent, p.drip(t, head+"X-Slow: "))
		}
		for range crowd {
			strangers = append(strangers, p.drip(t, head+"\r\n{"))
		}
		harness.Eventually(t, func() error {
			err := p.write("among strangers")
			if errors.Is(err, accountserver.CodeThrottled) {
				t.Fatal("clients with no credential took every place")
			}
			return err
		})
		// Known callers may take every place, but only until request_timeout.
		var known []net.Conn
		for range crowd {
			known = append(known, p.drip(t, head+"Authorization: Bearer "+p.AdminKey()+"\r\n\r\n{"))
		}
		for _, conn := range append(strangers, known...) {
			harness.Check(t, conn.SetReadDeadline(time.Now().Add(time.Minute)))
			if _, err := io.Copy(io.Discard, conn); errors.Is(err, os.ErrDeadlineExceeded) {
				t.Fatal("the server keeps a slow client")
			}
			conn.Close()
		}
		p.recovers(t)
	}
	p.leaksNothing(t)
}

// drip sends the start of a request, and then a space now and then.
func (p *patient) drip(t *testing.T, start string) net.Conn {
	var conn net.Conn
	harness.Eventually(t, func() (err error) {
		if conn, err = tls.Dial("tcp", p.Addr, p.admin.TLS); err == nil {
			_, err = io.WriteString(conn, start)
		}
		return err
	})
	t.Cleanup(func() { conn.Close() })
	go func() {
		for range 600 {
			time.Sleep(time.Second / 2)
			if _, err := io.WriteString(conn, " "); err != nil {
				return
			}
		}
	}()
	return conn
}

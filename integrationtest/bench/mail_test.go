package bench_test

import (
	"bufio"
	"bytes"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"strconv"
	"sync/atomic"
	"testing"

	"accountserver/api"
	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

const bareTCPVariable = "BENCH_BARE_TCP"

// serveBareTCP answers whatever it reads with one reply.
func serveBareTCP(addr string) {
	socket, err := net.Listen("tcp", addr)
	for err == nil {
		var conn net.Conn
		if conn, err = socket.Accept(); err != nil {
			break
		}
		go func() {
			defer conn.Close()
			request, reply := make([]byte, 4096), []byte("26:OK user0000000@example.org,")
			for {
				if _, err := conn.Read(request); err != nil {
					return
				}
				if _, err := conn.Write(reply); err != nil {
					return
				}
			}
		}()
	}
	panic(err)
}

// lookUps is clients that each ask the map aliases for one address after another.
func lookUps(b *testing.B, addr, want string, address func() string) func() rate {
	conns, replies := make([]net.Conn, readers), make([]*bufio.Reader, readers)
	for i := range conns {
		conn, err := net.Dial("tcp", addr)
		harness.Check(b, err)
		b.Cleanup(func() { conn.Close() })
		conns[i], replies[i] = conn, bufio.NewReader(conn)
	}
	return func() rate {
		return inParallel(b, readers, roundTime, func(i int) error {
			request := "aliases " + address()
			if _, err := conns[i].Write([]byte(strconv.Itoa(len(request)) + ":" + request + ",")); err != nil {
				return err
			}
			reply, err := replies[i].ReadSlice(',')
			if err == nil && !bytes.Contains(reply, []byte(want)) {
				return fmt.Errorf("%s: %s", request, reply)
			}
			return err
		})
	}
}

func BenchmarkSocketmap(b *testing.B) {
	addr, bare := fmt.Sprint("127.0.0.1:", servers.FreePort(b)), fmt.Sprint("127.0.0.1:", servers.FreePort(b))
	s := startSeeded(b, storedUsers, fmt.Sprintf("cache: {enabled: true}\nsocketmap: {addr: %q}", addr))
	self, err := os.Executable()
	harness.Check(b, err)
	servers.StartProcess(b, func() error {
		conn, err := net.Dial("tcp", bare)
		if err == nil {
			conn.Close()
		}
		return err
	}, []string{bareTCPVariable + "=" + bare}, self)

	// Each unknown address is asked for once, as in a flood.
	b.Run("unknown", func(b *testing.B) {
		address := func() string { return strconv.FormatUint(rand.Uint64(), 36) + "@example.org" }
		work := lookUps(b, addr, "NOTFOUND", address)
		work()
		work()
		before := servers.Megabytes(s.Process.PID(), "RssAnon")
		compare(b, 70, work, lookUps(b, bare, "OK", address))
		b.ReportMetric(servers.Megabytes(s.Process.PID(), "RssAnon")-before, "grown_MB")
	})
	b.Run("found", func(b *testing.B) {
		addresses := make([]string, storedUsers)
		for i := range addresses {
			addresses[i] = userName(i) + "@example.org"
		}
		address := func() string { return addresses[rand.IntN(storedUsers)] }
		// Each address is asked for once first, so that the cache has them all.
		var asked atomic.Int64
		for warm := lookUps(b, addr, "OK user", func() string { return addresses[asked.Add(1)%storedUsers] }); asked.Load() < storedUsers && !b.Failed(); {
			warm()
		}
		compare(b, 70, lookUps(b, addr, "OK user", address), lookUps(b, bare, "OK", address))
		reportMemory(b, s, 0)
	})
}

func BenchmarkRepeatedCheck(b *testing.B) {
	s := startSeeded(b, hotUsers, "cache: {enabled: true, passwords: 1h}")
	admin, key := s.Admin(), s.AdminKey()
	const users = 64
	checks := anyOf(users, func(i int) []byte {
		name := fmt.Sprint("checked", i)
		harness.CreateUser(b, admin, api.NewUser{Name: name, Resources: []api.NewResource{{Type: "email", Name: name + "@example.org"}}})
		harness.Must(b, admin, api.AuthCheck, api.AuthCheckRequest{Username: name, Password: harness.Password, Service: "imap"})
		return request(key, "auth/check", fmt.Sprintf(`{"addr":"%s@example.org","password":%q,"service":"imap","remote_addr":"192.0.2.1"}`, name, harness.Password))
	})
	compare(b, 50, newLoad(b, s.Addr, admin.TLS, readers, checks).round, newLoad(b, s.Addr, admin.TLS, readers, gets(hotUsers, users, always(key))).round)
}

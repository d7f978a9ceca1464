package servers

import (
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"strconv"
	"sync"
	"testing"
)

const lowestPort = 10000

// claims keeps the sockets that mark ports as handed out from being collected.
var claims struct {
	sync.Mutex
	held []net.PacketConn
}

// FreePort returns a port of 127.0.0.1 that is free for TCP and UDP. It stays
// the caller's while the test binary lives, so a server can stop and start on
// it again: no FreePort in any process returns it, and it is outside the range
// that the kernel uses for outgoing connections and for port 0.
func FreePort(t testing.TB) int {
	t.Helper()
	port, err := freePort()
	if err != nil {
		t.Fatal(err)
	}
	return port
}

// freePort hands out even ports, and claims each by holding the UDP port above
// it. The kernel so arbitrates between processes, and frees a dead one's claims.
func freePort() (int, error) {
	low, high := ephemeralPorts()
	const pairs = (65536 - lowestPort) / 2
	first := rand.IntN(pairs)
	for i := range pairs {
		port := lowestPort + 2*((first+i)%pairs)
		if port+1 >= low && port <= high {
			continue
		}
		claim, err := net.ListenPacket("udp", loopback(port+1))
		if err != nil {
			continue
		}
		if !isFree(port) {
			_ = claim.Close()
			continue
		}
		claims.Lock()
		claims.held = append(claims.held, claim)
		claims.Unlock()
		return port, nil
	}
	return 0, fmt.Errorf("no free port from %d up, outside the ephemeral range %d-%d", lowestPort, low, high)
}

func isFree(port int) bool {
	// A child forked meanwhile would keep these sockets open until its exec.
	defer holdForks()()
	tcp, err := net.Listen("tcp", loopback(port))
	if err != nil {
		return false
	}
	defer tcp.Close()
	udp, err := net.ListenPacket("udp", loopback(port))
	return err == nil && udp.Close() == nil
}

func ephemeralPorts() (low, high int) {
	if text, err := os.ReadFile("/proc/sys/net/ipv4/ip_local_port_range"); err == nil {
		if _, err := fmt.Sscan(string(text), &low, &high); err == nil {
			return low, high
		}
	}
	return 32768, 65535
}

func loopback(port int) string {
	return "127.0.0.1:" + strconv.Itoa(port)
}

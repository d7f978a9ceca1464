package servers

import (
	"runtime"
	"testing"
)

func TestFreePort(t *testing.T) {
	low, high := ephemeralPorts()
	seen := map[int]bool{}
	// Enough that ports drawn at random, without claims, would repeat.
	for i := range 400 {
		port := FreePort(t)
		if seen[port] || !isFree(port) || (port >= low && port <= high) {
			t.Fatalf("port %d is repeated, taken or within %d-%d", port, low, high)
		}
		seen[port] = true
		if i%50 == 0 {
			runtime.GC()
		}
	}
}

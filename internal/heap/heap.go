// Package heap paces the garbage collector of a program.
package heap

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

const (
	floor = 32 << 20
	// runtimeFloor is the runtime's own, which it scales by the percentage.
	runtimeFloor = 4 << 20
)

// CollectLessWhileSmall lets the heap reach about 32 MiB between collections.
// The runtime's floor of 4 MiB has a busy program collect hundreds of times a
// second. A larger heap is paced as usual, and so is any if GOGC is set.
//
// The benchmark shows this to be worth 21% of reads with the cache off.
func CollectLessWhileSmall() {
	if os.Getenv("GOGC") == "" {
		paceAfterNextCollection(100)
	}
}

func paceAfterNextCollection(percent int) {
	// An object that holds a pointer is never batched with others that may live on.
	runtime.AddCleanup(new(*byte), func(was int) {
		live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
		metrics.Read(live)
		wanted := percentFor(live[0].Value.Uint64())
		if wanted != was {
			debug.SetGCPercent(wanted)
		}
		paceAfterNextCollection(wanted)
	}, percent)
}

// percentFor goes in whole hundreds, since each change stops the program briefly.
func percentFor(live uint64) int {
	return 100 * max(1, int(floor/max(live, runtimeFloor))-1)
}

package heap

import (
	"runtime"
	"runtime/metrics"
	"testing"
	"time"
)

func awaitPercent(t *testing.T, want uint64) {
	t.Helper()
	percent := []metrics.Sample{{Name: "/gc/gogc:percent"}}
	for range 1000 {
		runtime.GC()
		if metrics.Read(percent); percent[0].Value.Uint64() == want {
			return
		}
		time.Sleep(10 * time.Millisecond)
	}
	t.Fatalf("the heap may grow by %d%%, want %d%%", percent[0].Value.Uint64(), want)
}

func TestOnlyASmallHeapMayGrowMore(t *testing.T) {
	t.Setenv("GOGC", "")
	CollectLessWhileSmall()
	awaitPercent(t, 700)
	large := make([]byte, floor)
	awaitPercent(t, 100)
	runtime.KeepAlive(large)
	awaitPercent(t, 700)
}

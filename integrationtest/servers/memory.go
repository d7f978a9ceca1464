package servers

import (
	"fmt"
	"os"
	"strings"
)

// Megabytes reads a figure of a process's status on Linux, such as VmRSS. It is 0
// once the process has gone.
func Megabytes(pid int, figure string) float64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	_, rest, _ := strings.Cut(string(status), figure+":")
	var kibibytes float64
	_, _ = fmt.Sscan(rest, &kibibytes)
	return kibibytes * 1024 / 1e6
}

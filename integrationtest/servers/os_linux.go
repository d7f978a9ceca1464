package servers

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
)

// processAttributes give a process a group of its own, and end it when the
// thread that started it ends.
func processAttributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}

// signalWithChildren also reaches what a wrapper, such as make, has started.
func signalWithChildren(pid int, sig syscall.Signal) {
	_ = syscall.Kill(-pid, sig)
}

// isPaused reports whether SIGSTOP has reached every thread.
func isPaused(pid int) bool {
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/status", pid))
	for _, thread := range threads {
		if status, err := os.ReadFile(thread); err == nil && !bytes.Contains(status, []byte("State:\tT")) {
			return false
		}
	}
	return true
}

func holdForks() (release func()) {
	syscall.ForkLock.RLock()
	return syscall.ForkLock.RUnlock
}

package servers

import (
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

func holdForks() (release func()) {
	syscall.ForkLock.RLock()
	return syscall.ForkLock.RUnlock
}

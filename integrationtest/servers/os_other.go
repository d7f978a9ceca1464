//go:build !linux

package servers

import "syscall"

// Only Linux can tie a process to its parent's life. Elsewhere a process stays
// in the test binary's group, where an interrupt from the terminal reaches it.

func processAttributes() *syscall.SysProcAttr { return nil }

func signalWithChildren(pid int, sig syscall.Signal) { _ = syscall.Kill(pid, sig) }

func holdForks() (release func()) { return func() {} }

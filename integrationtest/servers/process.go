package servers

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"sync/atomic"
	"syscall"
	"testing"
	"time"
)

// The limits only turn a hang into a failure, so they suit a very busy machine.
const (
	startLimit   = 3 * time.Minute
	stopLimit    = time.Minute
	pollInterval = 10 * time.Millisecond
)

// Process is a program started by a test. It dies with the test binary, even
// when that is killed, unless it changes its user. Signalling or stopping a
// process that has ended does nothing.
type Process struct {
	label   string
	name    string
	args    []string
	env     []string
	ready   func() error
	output  output
	current atomic.Pointer[run]
}

// run is one life of a Process, from a start to its end.
type run struct {
	cmd   *exec.Cmd
	ended chan struct{}
}

// StartProcess starts a program with env added to the test's environment, and
// calls ready until that returns nil. A nil ready does not wait. If the program
// ends first or is never ready, the test fails with the tail of its output.
// The process is stopped at clean-up.
func StartProcess(t testing.TB, ready func() error, env []string, name string, args ...string) *Process {
	t.Helper()
	p := &Process{label: name, name: name, args: args, env: env, ready: ready}
	t.Cleanup(p.Stop)
	if err := p.start(); err != nil {
		t.Fatal(err)
	}
	return p
}

// PID is the process's id since its last start.
func (p *Process) PID() int { return p.current.Load().cmd.Process.Pid }

// Restart stops the process if it still runs, starts it with the same arguments
// and waits until it is ready.
func (p *Process) Restart(t testing.TB) {
	t.Helper()
	p.Stop()
	if err := p.start(); err != nil {
		t.Fatal(err)
	}
}

// Stop sends SIGTERM and waits for the end. It kills a process that takes more
// than a minute.
func (p *Process) Stop() {
	r := p.current.Load()
	if r == nil {
		return
	}
	r.signalWithChildren(syscall.SIGTERM)
	select {
	case <-r.ended:
	case <-time.After(stopLimit):
		p.Kill()
	}
}

// Kill sends SIGKILL and waits for the end.
func (p *Process) Kill() {
	r := p.current.Load()
	r.signalWithChildren(syscall.SIGKILL)
	<-r.ended
}

// Signal sends sig to the process alone, and does not wait.
func (p *Process) Signal(sig os.Signal) {
	_ = p.current.Load().cmd.Process.Signal(sig)
}

// Wait waits for the end and returns the exit code, or -1 after a fatal signal.
func (p *Process) Wait() int {
	r := p.current.Load()
	<-r.ended
	return r.cmd.ProcessState.ExitCode()
}

// Output returns standard output and standard error so far, over all restarts.
func (p *Process) Output() string {
	return p.output.String()
}

// start leaves nothing running when it fails.
func (p *Process) start() error {
	cmd := exec.Command(p.name, p.args...)
	cmd.Env = append(os.Environ(), p.env...)
	cmd.Stdout, cmd.Stderr = &p.output, &p.output
	cmd.SysProcAttr = processAttributes()
	// A child that outlives the process must not hold Wait through the output pipe.
	cmd.WaitDelay = 10 * time.Second

	r := &run{cmd: cmd, ended: make(chan struct{})}
	started := make(chan error)
	go func() {
		// The parent-death signal comes when the starting thread ends, and Go may
		// end any thread that is not ours. So keep this one while the process lives.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		defer close(r.ended)
		err := cmd.Start()
		started <- err
		if err == nil {
			_ = cmd.Wait()
		}
	}()
	if err := <-started; err != nil {
		return fmt.Errorf("start %s: %w", p.label, err)
	}
	p.current.Store(r)

	if err := r.await(p.ready); err != nil {
		p.Kill()
		return fmt.Errorf("start %s: %w\nits output ends:\n%s", p.label, err, p.output.tail())
	}
	return nil
}

func (r *run) await(ready func() error) error {
	if ready == nil {
		return nil
	}
	deadline := time.After(startLimit)
	for {
		err := ready()
		if err == nil {
			return nil
		}
		select {
		case <-r.ended:
			return fmt.Errorf("ended (%s) before it was ready: %w", r.cmd.ProcessState, err)
		case <-deadline:
			return fmt.Errorf("not ready after %s: %w", startLimit, err)
		case <-time.After(pollInterval):
		}
	}
}

func (r *run) hasEnded() bool {
	select {
	case <-r.ended:
		return true
	default:
		return false
	}
}

// signalWithChildren spares an ended process, whose id may be another's by now.
func (r *run) signalWithChildren(sig syscall.Signal) {
	if !r.hasEnded() {
		signalWithChildren(r.cmd.Process.Pid, sig)
	}
}

package servers

import (
	"errors"
	"os"
	"strings"
	"testing"
)

func TestProcessLifeCycle(t *testing.T) {
	addr := loopback(FreePort(t))
	p := StartProcess(t, echoes(addr), []string{echoVariable + "=" + addr}, os.Args[0])
	conn := dial(t, addr)
	must(t, echo(conn))

	p.Kill()
	if echo(conn) == nil {
		t.Error("it answers after Kill")
	}
	p.Restart(t)
	conn = dial(t, addr)
	must(t, echo(conn))

	p.Stop()
	if echo(conn) == nil {
		t.Error("it answers after Stop")
	}
	if got := strings.Count(p.Output(), "echoing on"); got != 2 {
		t.Errorf("output shows %d starts, want 2:\n%s", got, p.Output())
	}
}

func TestFailedStartShowsTheOutput(t *testing.T) {
	p := &Process{
		name:  os.Args[0],
		env:   []string{echoVariable + "=no-port"},
		ready: func() error { return errors.New("no answer") },
	}
	err := p.start()
	for _, want := range []string{"exit status 3", "no answer", "missing port"} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

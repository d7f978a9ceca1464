package servers

import (
	"errors"
	"os"
	"testing"
	"time"
)

func TestProcessDiesWithItsParent(t *testing.T) {
	addr := loopback(FreePort(t))
	parent := StartProcess(t, echoes(addr), []string{parentVariable + "=" + addr}, os.Args[0])
	conn := dial(t, addr)
	must(t, echo(conn))

	parent.Signal(os.Kill)
	must(t, conn.SetReadDeadline(time.Now().Add(stopLimit)))
	if err := readByte(conn); err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("got %v, want the connection closed by the child's death", err)
	}
}

package servers

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"
)

// nssClients is where scripts/install-test-servers.sh unpacks sssd and nslcd.
const nssClients = "/var/cache/accountserver-tests/nss-clients"

// UnixHost is a root shell in which sssd, nslcd and pamtester are installed, and
// whose changes to the system stay its own. It shares the machine's loopback.
type UnixHost struct {
	t      testing.TB
	input  io.Writer
	output *bufio.Reader
}

// StartUnixHost needs root or sudo. At clean-up, all that was started in it ends.
func StartUnixHost(t testing.TB) *UnixHost {
	t.Helper()
	return startUnixHost(t)
}

// StartUnixHostOffline is StartUnixHost with a network of its own, whose only interface is
// a loopback that is still down.
func StartUnixHostOffline(t testing.TB) *UnixHost {
	t.Helper()
	return startUnixHost(t, "unshare", "--net")
}

func startUnixHost(t testing.TB, wrapper ...string) *UnixHost {
	t.Helper()
	args := append(wrapper, "bash", "-c", script("unixhost.sh"), "unixhost.sh", t.TempDir(), nssClients)
	if os.Geteuid() != 0 {
		args = append([]string{"sudo", "-n"}, args...)
	}
	shell := exec.Command(args[0], args[1:]...)
	input, err := shell.StdinPipe()
	if err != nil {
		t.Fatal(err)
	}
	output, err := shell.StdoutPipe()
	if shell.Stderr = shell.Stdout; err == nil {
		err = shell.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		input.Close()
		_ = shell.Wait()
	})
	return &UnixHost{t, input, bufio.NewReader(output)}
}

// Try runs shell commands, and returns what they printed and whether the last failed.
func (h *UnixHost) Try(commands string) (string, error) {
	h.t.Helper()
	const end = "end of the commands: "
	// If the shell has ended, the reading says why.
	_, _ = fmt.Fprintf(h.input, "{\n%s\n} </dev/null\nprintf '\\n%s%%d\\n' $?\n", commands, end)
	var printed strings.Builder
	for {
		line, err := h.output.ReadString('\n')
		if err != nil {
			h.t.Fatalf("the host's shell has ended (it needs root, and scripts/install-test-servers.sh):\n%s%s", &printed, line)
		}
		text := strings.TrimSpace(printed.String())
		if status, ended := strings.CutPrefix(line, end); ended && status != "0\n" {
			return text, fmt.Errorf("%s: status %s%s", commands, status, text)
		} else if ended {
			return text, nil
		}
		printed.WriteString(line)
	}
}

// Run is Try for commands that must succeed.
func (h *UnixHost) Run(commands string) string {
	h.t.Helper()
	printed, err := h.Try(commands)
	if err != nil {
		h.t.Fatal(err)
	}
	return printed
}

// WriteFile writes a file that only root can read.
func (h *UnixHost) WriteFile(path, content string) {
	h.t.Helper()
	h.Run(fmt.Sprintf("install -D -m 600 /dev/stdin %s <<'END-OF-FILE'\n%s\nEND-OF-FILE", path, content))
}

//go:build !short

package formats_test

import (
	"os/exec"
	"strings"
	"testing"
)

// run runs a server's own client program, and returns what it prints.
func run(t *testing.T, input, program string, args ...string) string {
	t.Helper()
	var errs strings.Builder
	command := exec.CommandContext(t.Context(), program, args...)
	command.Stdin, command.Stderr = strings.NewReader(input), &errs
	output, err := command.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", program, err, &errs)
	}
	return string(output)
}

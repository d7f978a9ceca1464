package harness

import (
	"os/exec"
	"testing"
)

// EarlierRelease is the commit whose programs, packages and data the present one must work with.
const EarlierRelease = "02f5b68"

// CheckOut clones the project at a commit. It needs the history, and so is only for "make test-peers".
func CheckOut(t testing.TB, commit string) (dir string) {
	t.Helper()
	dir = t.TempDir()
	for _, args := range [][]string{{"-c", "safe.directory=*", "clone", "-q", "file://" + Root(), "."}, {"checkout", "-q", commit}} {
		git := exec.CommandContext(t.Context(), "git", args...)
		git.Dir = dir
		if output, err := git.CombinedOutput(); err != nil {
			t.Fatalf("git %q: %v\n%s", args, err, output)
		}
	}
	return dir
}

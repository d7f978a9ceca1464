package serving_test

import (
	"context"
	"fmt"
	"regexp"
	"runtime/pprof"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	h "accountserver/integrationtest/harness"
)

// idleGoroutines is what a daemon with an empty configuration runs, counted by the
// function that waits. A feature that is not configured must add nothing to it.
var idleGoroutines = map[string]int{
	"server.lazyListener.Accept": 1,
	"sql.writer.run":             1,
	// One for the readers, and one for the writer.
	"sql.DB.connectionOpener": 2,
	// It closes idle readers, which gives their caches of pages back.
	"sql.DB.connectionCleaner": 1,
	// The caches of callers, of revoked certificates and of mail domains, none of which has a switch.
	"otter.periodicCleanUp":         3,
	"cluster.Node.runTasks":         1,
	"cluster.Scheduler.runPeriodic": 1,
	"jobs.Runner.run":               1,
	"clockcheck.Service.watch":      1,
	// One notices the writes of a command on the host, and one saves the last revision.
	"cluster.Node.repeat": 2,
	// One stores the throttle's counts, and one renews the daemon's own certificate.
	"daemon.Daemon.every": 2,
	// It stores the throttle's counts a last time.
	"daemon.Daemon.newAuth": 1,
}

func TestWhatIsNotConfiguredHasNoGoroutine(t *testing.T) {
	t.Parallel()
	s := h.Prepare(t, h.Options{})
	s.WriteFile("config.yml", "{}")
	// A goroutine inherits its parent's labels, which tell this daemon from those of other tests.
	pprof.Do(t.Context(), pprof.Labels("daemon", s.Addr), func(context.Context) { s.Restart() })
	// The periodic tasks all run once at the start.
	h.Eventually(t, func() error {
		if diff := cmp.Diff(idleGoroutines, goroutinesLabelled(t, s.Addr)); diff != "" {
			return fmt.Errorf("the goroutines (-listed +running):\n%s", diff)
		}
		return nil
	})
}

func goroutinesLabelled(t *testing.T, label string) map[string]int {
	var profile strings.Builder
	h.Check(t, pprof.Lookup("goroutine").WriteTo(&profile, 1))
	_, stacks, _ := strings.Cut(profile.String(), "\n")
	counts := map[string]int{}
	for stack := range strings.SplitSeq(stacks, "\n\n") {
		if strings.Contains(stack, `"`+label+`"`) {
			var count int
			_, err := fmt.Sscan(stack, &count)
			h.Check(t, err)
			counts[waitingFunction(stack)] += count
		}
	}
	return counts
}

var (
	frames = regexp.MustCompile(`#\t0x\w+\t(\S+)\+0x`)
	// A closure's name begins with those of the functions into which it was inlined.
	lastMethod = regexp.MustCompile(`\..*\(\*(\w+)\)`)
	decoration = regexp.MustCompile(`^.*/|\[\.\.\.\]|\.(func)?\d+`)
)

// waitingFunction names the innermost of our functions in a stack, or else the outermost of any.
func waitingFunction(stack string) (name string) {
	for _, frame := range frames.FindAllStringSubmatch(stack, -1) {
		if name = frame[1]; strings.HasPrefix(name, "accountserver") {
			break
		}
	}
	name = strings.Replace(name, "/v2.", ".", 1)
	return lastMethod.ReplaceAllString(decoration.ReplaceAllString(name, ""), ".$1")
}

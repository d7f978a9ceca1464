//go:build peers

package client_test

import (
	"os"
	"path/filepath"
	"testing"

	"accountserver/integrationtest/harness"
)

const earlierProgram = "./integrationtest/client/testdata/earlier"

func build(t *testing.T, source, command string) string {
	path := filepath.Join(t.TempDir(), filepath.Base(command))
	run(t, source, []string{"CGO_ENABLED=0"}, "go", "build", "-buildvcs=false", "-o", path, command)
	return path
}

func TestPeerEarlierRelease(t *testing.T) {
	source := harness.CheckOut(t, harness.EarlierRelease)
	harness.Check(t, os.CopyFS(filepath.Join(source, earlierProgram), os.DirFS(filepath.Join(harness.Root(), earlierProgram))))
	program, daemon := build(t, source, earlierProgram), build(t, source, "./cmd/accountserver")
	use := func(t *testing.T, program string, s *harness.Server) (printed string) {
		run(t, s.Dir, nil, program, "write", s.URL, s.DataDir)
		printed = run(t, s.Dir, nil, program, "read", s.URL, s.DataDir)
		harness.Contains(t, printed, `"name":"ida"`, `"lang":"fi"`, `"maildir":"example.org/mira"`, "user.disable ida\n", "signed in as mira\n")
		return printed
	}

	t.Run("its program runs", func(t *testing.T) { use(t, program, harness.Start(t, harness.Options{})) })
	t.Run("its program builds anew", func(t *testing.T) {
		use(t, build(t, harness.Root(), earlierProgram), harness.Start(t, harness.Options{}))
	})
	t.Run("its data opens", func(t *testing.T) {
		harness.EachStore(t, func(t *testing.T, store harness.Store) {
			s := harness.Prepare(t, harness.Options{Store: store})
			s.StartProgram(daemon)
			before := use(t, program, s)
			s.Restart()
			harness.Equal(t, "what the program reads", run(t, s.Dir, nil, program, "read", s.URL, s.DataDir), before)
		})
	})
}

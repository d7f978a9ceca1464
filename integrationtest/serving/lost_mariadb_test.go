//go:build !short

package serving_test

import (
	"testing"

	"accountserver/integrationtest/harness"
)

func TestAnEmptyMariaDBIsNotANewOne(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, harness.Options{Store: harness.MariaDB})
	s.Restart()
	s.Stop()
	s.Configure(harness.MariaDB.Config(t))
	before := s.Dump()
	wantRefusedStart(t, s, "the MySQL database is empty", "admin.key")
	harness.Equal(t, "the database", s.Dump(), before)
}

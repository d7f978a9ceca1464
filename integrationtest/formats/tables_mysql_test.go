//go:build !short

package formats_test

import (
	"testing"

	"accountserver/daemon"
	h "accountserver/integrationtest/harness"
)

func TestEveryTableIsCopiedToMariaDB(t *testing.T) {
	t.Parallel()
	s, target := startBusySite(t), h.Prepare(t, h.Options{Store: h.MariaDB})
	s.Stop()
	_, err := daemon.CopyDatabase(t.Context(), s.DaemonOptions(), target.DaemonOptions().Config, false)
	h.Check(t, err)
	h.Equal(t, "the rows", data(target), data(s.Server))
}

package ctl_test

import (
	"testing"

	h "accountserver/integrationtest/harness"
)

func TestUnusedAccountsNeedTheNamesToJudge(t *testing.T) {
	t.Parallel()
	sh := shell{t: t, s: h.Start(t, h.Options{})}
	sh.ok("user create mira")
	h.Contains(t, sh.fails(2, "get-unused-accounts --days 90"), "give USERNAMES")
	for _, names := range []string{"mira", "--usernames mira"} {
		h.Equal(t, names, sh.ok("get-unused-accounts --days 90 --print unused_usernames "+names), "mira")
	}
}

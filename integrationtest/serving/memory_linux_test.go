package serving_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"

	"accountserver/api"
	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestRefusedLargeBodiesTakeLittleMemory(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, harness.Options{Binary: true})
	harness.CreateUser(t, s.Admin(), api.NewUser{Name: "mira"})
	session := s.Bearer(harness.Must(t, s.Admin(), api.AuthLogin, api.AuthLoginRequest{LoginName: api.LoginName{Username: "mira"}, Password: harness.Password}).Token)
	names := `{"days":1,"usernames":[""` + strings.Repeat(`,""`, 8_000_000) + `]}`
	var members strings.Builder
	for i := 0; members.Len() < 24_000_000; i++ {
		fmt.Fprintf(&members, `"%x":0,`, i)
	}
	for _, c := range []struct {
		caller     *harness.Caller
		call, body string
		statuses   []int
	}{
		{session, "get_unused_accounts", names, []int{http.StatusForbidden}},
		{s.Bearer(""), "user/import", `{` + members.String() + `"sso":"false"}`, []int{http.StatusUnauthorized, http.StatusTooManyRequests}},
		{s.Bearer(""), "get_unused_accounts", names[:len(names)-1] + `,"sso":"` + s.Ticket("mira") + `"}`, []int{http.StatusForbidden, http.StatusTooManyRequests}},
	} {
		var sending sync.WaitGroup
		for range 8 {
			sending.Go(func() {
				if r := c.caller.Post(c.call, c.body); !slices.Contains(c.statuses, r.Status) {
					t.Errorf("%s: got %d, %v", c.call, r.Status, r.Err)
				}
			})
		}
		sending.Wait()
	}
	peak := servers.Megabytes(s.Process.PID(), "VmHWM")
	if t.Logf("the daemon peaked at %.0f MB", peak); peak == 0 || peak >= 250 {
		t.Errorf("the daemon peaked at %.0f MB, want less than 250", peak)
	}
}

package credentials_test

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// The hashes of this flood would take 3.7 GiB if they ran together.
func TestAFloodOfLoginsLeavesRoomForReads(t *testing.T) {
	s := h.Start(t, h.Options{Binary: true, Config: "pwhash: {params: {time: 1, mem: 19}, memory_budget: 19}"})
	admin := s.Admin()
	h.CreateUser(t, admin, api.NewUser{Name: "mira"})
	var names, refused atomic.Int32
	var metrics string
	read := sync.OnceFunc(func() {
		if _, err := h.Try(admin, api.UserGet, named("mira")); err != nil {
			t.Errorf("a read while the queue was full: %v", err)
		}
		metrics = string(admin.Get("/metrics").Body)
	})
	h.Equal(t, "sign-ins", successes(t, 200, func() error {
		_, err := h.Try(admin, api.AuthLogin, plainLogin(fmt.Sprint("nobody", names.Add(1))))
		if errors.Is(err, throttled) {
			refused.Add(1)
			read()
		}
		return err
	}, failed, throttled), 0)
	h.Equal(t, "some were refused", refused.Load() > 0, true)
	h.Must(t, admin, api.AuthLogin, plainLogin("mira"))

	_, after, _ := strings.Cut(metrics, "\nprocess_resident_memory_bytes ")
	var resident float64
	_, err := fmt.Sscan(after, &resident)
	h.Check(t, err)
	if resident > 400<<20 {
		t.Errorf("the server took %.0f MiB while the queue was full", resident/(1<<20))
	}
}

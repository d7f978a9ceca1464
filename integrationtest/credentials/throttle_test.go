package credentials_test

import (
	"fmt"
	"testing"
	"time"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func loginFrom(name, password, address string) api.AuthLoginRequest {
	request := login(name, password, api.SecondFactor{})
	request.DeviceInfo = &api.DeviceInfo{RemoteAddr: address}
	return request
}

// failOften leaves a delay of minutes, which no slow machine outlasts.
func failOften(t *testing.T, s *h.Server, request func(i int) api.AuthLoginRequest) {
	t.Helper()
	for i := range 12 {
		if i >= 5 {
			s.Advance(2 * time.Second << (i - 5))
		}
		h.Refused(t, s.Admin(), api.AuthLogin, request(i), failed)
	}
}

func TestAnOperatorSeesAndLiftsALock(t *testing.T) {
	s := h.Start(t, h.Options{})
	admin, helpdesk := s.Admin(), s.Principal("", "user.unlock")
	h.CreateUser(t, admin, api.NewUser{Name: "ada"})
	h.Equal(t, "the lock", h.Must(t, helpdesk, api.UserGetLock, named("ada")), api.UserLockReply{})
	failOften(t, s, func(int) api.AuthLoginRequest { return login("ada", "wrong", api.SecondFactor{}) })
	s.Restart()
	h.Refused(t, admin, api.AuthLogin, plainLogin("ada"), throttled)
	lock := h.Must(t, helpdesk, api.UserGetLock, named("ada"))
	h.Equal(t, "the lock", lock, api.UserLockReply{Locked: true, Failures: 12, LastReason: api.LockWrongPassword, LastFailureAt: lock.LastFailureAt.Truncate(time.Hour)})
	h.Must(t, helpdesk, api.UserUnlock, named("ada"))
	s.Restart()
	h.Must(t, admin, api.AuthLogin, plainLogin("ada"))
	h.Must(t, admin, api.UserDisable, named("ada"))
	h.Equal(t, "the reason", h.Must(t, helpdesk, api.UserGetLock, named("ada")).LastReason, api.LockDisabled)
}

func TestOneAddressForManyPeople(t *testing.T) {
	s := h.Start(t, h.Options{Config: "throttle: {shared_networks: [192.0.2.0/28], log_failures: true}"})
	admin := s.Admin()
	h.CreateUser(t, admin, api.NewUser{Name: "ada"})
	for i := range 12 {
		h.Refused(t, admin, api.AuthLogin, loginFrom(fmt.Sprint("nobody", i), "wrong", "192.0.2.7"), failed)
	}
	h.Must(t, admin, api.AuthLogin, loginFrom("ada", h.Password, "192.0.2.7"))

	failOften(t, s, func(i int) api.AuthLoginRequest { return loginFrom(fmt.Sprint("nobody", i), "wrong", "192.0.2.99") })
	h.Refused(t, admin, api.AuthLogin, loginFrom("ada", h.Password, "192.0.2.99"), throttled)
	lock := h.Must(t, admin, api.UserGetLock, named("ada"))
	if !lock.Locked || lock.LastReason != api.LockAddressThrottled {
		t.Fatalf("the lock does not name the address's count: %+v", lock)
	}
	h.Must(t, admin, api.UserUnlock, named("ada"))
	h.Must(t, admin, api.AuthLogin, loginFrom("ada", h.Password, "192.0.2.99"))
	h.Refused(t, admin, api.AuthLogin, loginFrom("nobody", "wrong", "192.0.2.99"), throttled)

	h.Contains(t, s.Log(), `msg="authentication failed" remote_addr=192.0.2.99`)
	h.Lacks(t, s.Log(), "192.0.2.7", "nobody")
	s.Restart()
	h.Lacks(t, s.Dump(), "192.0.2.", "nobody")
}

func TestAStrangerDoesNotKeepTheOwnerFromChangingItsPassword(t *testing.T) {
	s := h.Start(t, h.Options{})
	h.CreateUser(t, s.Admin(), api.NewUser{Name: "ada"})
	owner := s.Bearer(h.Must(t, s.Admin(), api.AuthLogin, loginFrom("ada", h.Password, "198.51.100.1")).Token)
	failOften(t, s, func(int) api.AuthLoginRequest { return loginFrom("ada", "wrong", "203.0.113.9") })
	change := api.UserChangePasswordRequest{Proof: proof("ada"), Password: newPassword}
	change.DeviceInfo = &api.DeviceInfo{RemoteAddr: "198.51.100.1"}
	h.Must(t, owner, api.UserChangePassword, change)
	h.Lacks(t, s.Log(), "203.0.113.9")
}

func TestAWrongTenantDoesNotShowWhoExists(t *testing.T) {
	s := h.Start(t, h.Options{})
	h.CreateUser(t, s.Admin(), api.NewUser{Name: "ada"})
	for _, name := range []string{"ada", "nobody"} {
		failOften(t, s, func(int) api.AuthLoginRequest { return login(name, "wrong", api.SecondFactor{}) })
		request := plainLogin(name)
		request.Tenant = "elsewhere"
		h.Refused(t, s.Admin(), api.AuthLogin, request, throttled)
	}
}

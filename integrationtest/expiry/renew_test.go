package expiry_test

import (
	"strings"
	"testing"
	"time"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestRenewalTakesADateAndSurprisesAreTold(t *testing.T) {
	t.Parallel()
	s := site{h.Start(t, h.Options{}), t}
	admin, now, mira := s.Admin(), s.Now().UTC().Truncate(time.Second), api.UserRequest{Username: "mira"}
	s.create(api.NewUser{Name: "mira", ExpiresAt: now.Add(-day)})
	h.Contains(t, strings.Join(h.Must(t, admin, api.UserEnable, mira).Warnings, ""), "has expired")

	until := func(end time.Time) api.UserRenewRequest {
		return api.UserRenewRequest{Username: "mira", ExpiresAt: end}
	}
	h.Refused(t, admin, api.UserRenewUntil, until(now.Add(-time.Hour)), accountserver.CodeInvalid, "expires_at")
	renewed := h.Must(t, admin, api.UserRenewUntil, until(now.Add(90*day)))
	h.Equal(t, "the end", renewed.User.ExpiresAt, now.Add(90*day))
	h.Equal(t, "warnings", append(renewed.Warnings, h.Must(t, admin, api.UserEnable, mira).Warnings...), nil)

	renewed = h.Must(t, admin, api.UserRenewUntil, until(now.Add(day)))
	h.Equal(t, "the end after an earlier date", renewed.User.ExpiresAt, now.Add(90*day))
	h.Contains(t, strings.Join(renewed.Warnings, ""), "keeps its end")

	renewed = h.Must(t, admin, api.UserRenew, mira)
	h.Equal(t, "the end without a date or a lifetime", renewed.User.ExpiresAt, time.Time{})
	h.Contains(t, strings.Join(renewed.Warnings, ""), "never expires")
}

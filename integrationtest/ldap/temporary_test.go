//go:build !short

package ldap_test

import (
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestATemporaryPasswordDoesNotBindAtTheDirectory(t *testing.T) {
	t.Parallel()
	const temporary, chosen = "temporary 19 ok", "copper kettle 48"
	for name, policy := range map[string]servers.SlapdPolicy{"plain": {}, "ppolicy": {Rules: servers.StrictPolicy, Manage: true}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			slapd := policy.Start(t)
			admin, ida := withIda(t, slapd).Admin(), api.UserRequest{Username: "ida"}
			h.Must(t, admin, api.UserSetPassword, api.UserSetPasswordRequest{Username: "ida", Password: temporary, MustChange: true})
			h.Equal(t, "binds", slapd.Bind(idaDN, temporary) == nil, false)
			h.Must(t, admin, api.UserDisable, ida)
			h.Must(t, admin, api.UserEnable, ida)
			h.Equal(t, "binds when enabled again", slapd.Bind(idaDN, temporary) == nil, false)
			h.Must(t, admin, api.UserChangePassword, api.UserChangePasswordRequest{Proof: api.Proof{Username: "ida", CurPassword: temporary}, Password: chosen})
			h.Check(t, slapd.Bind(idaDN, chosen))
		})
	}
}

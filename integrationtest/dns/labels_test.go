//go:build !short

package dns_test

import (
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestAChosenLabel(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		const conflict = accountserver.CodeConflict
		s := start(t, store, "")
		s.users("mira")
		h.CreateUser(t, s.admin, api.NewUser{Name: "j.smith"})
		choose := func(name, label string) api.UserUpdateRequest {
			return api.UserUpdateRequest{Username: name, DNSLabel: &label}
		}
		newUser := func(name string) api.UserCreateRequest { return api.UserCreateRequest{User: api.NewUser{Name: name}} }
		for _, unfit := range []string{"a.b", "-a", "xn--a", "j-smith--wm5fgwusxw7qwr7j"} {
			h.Refused(t, s.admin, api.UserUpdate, choose("j.smith", unfit), accountserver.CodeInvalid, "dns_label")
		}
		h.Refused(t, s.admin, api.UserUpdate, choose("j.smith", "mira"), conflict)
		h.Refused(t, s.admin, api.UserUpdate, choose("j.smith", "www"), conflict)
		h.Refused(t, s.User("j.smith"), api.UserUpdate, choose("j.smith", "john"), accountserver.CodeForbidden, "dns_label")

		h.Must(t, s.admin, api.UserUpdate, choose("j.smith", "John"))
		h.Equal(t, "the domain", h.Must(t, s.admin, api.DNSGetDomain, api.UserRequest{Username: "j.smith"}).Domain, "john."+zone)
		id := s.create("j.smith", "john", address)
		s.serves("john", "A", address.Values...)
		h.Refused(t, s.admin, api.UserUpdate, choose("mira", "john"), conflict)
		h.Refused(t, s.admin, api.UserReleaseName, api.UserReleaseNameRequest{Username: "john"}, accountserver.CodeNotFound)
		h.Refused(t, s.admin, api.UserCreate, newUser("john"), conflict)
		h.Refused(t, s.admin, api.UserUpdate, choose("j.smith", "jack"), conflict)

		h.Must(t, s.admin, api.ResourceDelete, api.ResourceRequest{ResourceID: id})
		h.Must(t, s.admin, api.UserUpdate, choose("j.smith", "jack"))
		h.Must(t, s.admin, api.UserDelete, api.UserRequest{Username: "j.smith"})
		for label, releasedAs := range map[string]string{"john": "john", "jack": "j.smith"} {
			h.Refused(t, s.admin, api.UserCreate, newUser(label), conflict)
			h.Must(t, s.admin, api.UserReleaseName, api.UserReleaseNameRequest{Username: releasedAs})
			h.Must(t, s.admin, api.UserCreate, newUser(label))
		}
	})
}

func TestServicesAndPastedText(t *testing.T) {
	t.Parallel()
	s := start(t, h.SQLite, "")
	s.users("mira")
	s.create("mira", "_xmpp._tcp.mira", record("SRV", "10 5 5222 Chat.example.org", "0 0 0 ."))
	s.serves("_xmpp._tcp.mira", "SRV", "10 5 5222 chat.example.org.", "0 0 0 .")
	id := s.create("mira", "mira", record("CAA", "0 issue letsencrypt.org", `128 issuewild ";"`), record("TXT", `say "hi"`, "v=spf1 -all"))
	s.serves("mira", "CAA", `0 issue "letsencrypt.org"`, `128 issuewild ";"`)
	h.Equal(t, "warnings", len(s.awaitSync(id, accountserver.DNSSynced, "").Warnings), 0)
	h.Equal(t, "drift", h.Must(t, s.admin, api.DNSReconcile, api.Empty{}).Drifted, 0)

	for _, pasted := range []string{`"v=spf1 -all"`, `"v=DKIM1; p=AB" "CD"`, `v=DKIM1; p=AB" "CD`, `v=DKIM1\; p=AB`, `( "v=DKIM1; p=AB" )`} {
		reply := h.Must(t, s.admin, api.ResourceUpdate, api.ResourceUpdateRequest{ResourceID: id, ResourceChanges: changes(address, record("TXT", pasted))})
		h.Equal(t, "warnings for "+pasted, len(reply.Resource.DNS.Warnings), 1)
		h.Contains(t, reply.Resource.DNS.Warnings[0], "records[1].values[0]")
	}
}

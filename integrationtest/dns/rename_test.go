//go:build !short

package dns_test

import (
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestARenamedUserKeepsItsSubdomain(t *testing.T) {
	t.Parallel()
	const conflict = accountserver.CodeConflict
	s := start(t, h.SQLite, "")
	domainOf := func(name string) string {
		return h.Must(t, s.admin, api.DNSGetDomain, api.UserRequest{Username: name}).Domain
	}
	for old, name := range map[string]string{"mira": "voss", "j.smith": "john"} {
		h.CreateUser(t, s.admin, api.NewUser{Name: old})
		before := domainOf(old)
		for _, step := range [][2]string{{old, name}, {name, old}, {old, name}} {
			h.Must(t, s.admin, api.UserRename, api.UserRenameRequest{Username: step[0], NewName: step[1]})
			h.Equal(t, "the subdomain", domainOf(step[1]), before)
		}
		h.Refused(t, s.admin, api.UserReleaseName, api.UserReleaseNameRequest{Username: old}, conflict)
		h.Refused(t, s.admin, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: old}}, conflict)
	}

	id := s.create("voss", "a.mira", address)
	s.serves("a.mira", "A", address.Values...)
	h.Refused(t, s.admin, api.ResourceRename, api.ResourceRenameRequest{ResourceID: id, Name: "a.voss." + zone}, accountserver.CodeInvalid, "name")
	h.Refused(t, s.admin, api.ResourceTransfer, api.ResourceTransferRequest{ResourceID: id, Username: "john"}, accountserver.CodeInvalid, "resource_id")
	h.Must(t, s.admin, api.ResourceRename, api.ResourceRenameRequest{ResourceID: id, Name: "b.mira." + zone})
	s.awaitIdle()
	s.serves("b.mira", "A", address.Values...)
	s.serves("a.mira", "A")
}

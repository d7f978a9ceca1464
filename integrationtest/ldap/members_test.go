//go:build !short

package ldap_test

import (
	"testing"

	goldap "github.com/go-ldap/ldap/v3"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestSetMembersAfterAnotherProgramChangedEntries(t *testing.T) {
	t.Parallel()
	const people = ",ou=People," + servers.SlapdSuffix
	slapd := servers.StartSlapd(t)
	admin, other := h.Start(t, h.Options{Config: h.LDAPConfig(slapd.URI, servers.SlapdSuffix) + "cache: {enabled: false}"}).Admin(), slapd.Admin(t)
	add := func(name string) {
		entry := goldap.NewAddRequest("uid="+name+people, nil)
		for attribute, value := range map[string]string{"objectClass": "inetOrgPerson", "cn": name, "sn": name} {
			entry.Attribute(attribute, []string{value})
		}
		h.Check(t, other.Add(entry))
	}
	set := func(names ...string) api.GroupSetMembersRequest {
		return api.GroupSetMembersRequest{Group: "class", Usernames: names}
	}
	add("ida")
	add("mvoss")
	h.Must(t, admin, api.GroupCreate, api.GroupCreateRequest{Name: "class"})
	h.Must(t, admin, api.GroupSetMembers, set("ida", "mvoss"))

	h.Check(t, other.ModifyDN(goldap.NewModifyDNRequest("uid=mvoss"+people, "uid=mberg", true, "")))
	h.Equal(t, "after a rename", h.Must(t, admin, api.GroupSetMembers, set("ida", "mberg")), api.GroupSetMembersReply{})
	h.Check(t, other.Del(goldap.NewDelRequest("uid=ida"+people, nil)))
	h.Refused(t, admin, api.GroupSetMembers, set("ida", "mberg"), accountserver.CodeInvalid, "usernames[0]")
	add("ida")
	ida := []string{"ida"}
	h.Equal(t, "after a replacement", h.Must(t, admin, api.GroupSetMembers, set("ida", "mberg")), api.GroupSetMembersReply{Added: ida, Removed: ida})
	h.Equal(t, "once more", h.Must(t, admin, api.GroupSetMembers, set("ida", "mberg")), api.GroupSetMembersReply{})
}

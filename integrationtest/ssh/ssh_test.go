package ssh

import (
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestSSH(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		s := h.Start(t, h.Options{Store: store})
		t.Run("signing", func(t *testing.T) { signing(t, s) })
		t.Run("inventory", func(t *testing.T) { inventory(t, s) })
		h.Must(t, s.Admin(), api.SSHCACreate, api.SSHCACreateRequest{Name: teamCA, AllowUserSign: true})
		t.Run("group grants", func(t *testing.T) { groupGrants(t, s) })
		t.Run("takeover", func(t *testing.T) { takeover(t, s) })
		t.Run("narrowed keys", func(t *testing.T) { narrowedKeys(t, s) })
		t.Run("RSA keys", func(t *testing.T) { rsaKeys(t, s) })
		t.Run("user expiry", func(t *testing.T) { userExpiry(t, s) })
	})
}

func signing(t *testing.T, s *h.Server) {
	admin, mira, other := s.Admin(), newUser(t, s, "mira"), newUser(t, s, "other")
	h.Must(t, admin, api.SSHCACreate, api.SSHCACreateRequest{Name: "ops"})
	h.Refused(t, admin, api.SSHGrantCreate, api.SSHGrantCreateRequest{CA: "ops", Username: "mira", Principals: []string{"a,b", "a\nb"}}, invalid, "principals[0]", "principals[1]")
	grant := api.SSHGrantCreateRequest{CA: "ops", Username: "mira", Principals: []string{"once"}, MaxUses: 1, ValidBefore: new(s.Now().Add(time.Hour).Truncate(time.Second))}
	h.Refused(t, mira, api.SSHGrantCreate, grant, forbidden)
	once := h.Must(t, admin, api.SSHGrantCreate, grant).Grant
	request := api.SSHSignRequest{CA: "ops", PublicKey: newKey(t)}
	h.Refused(t, mira, api.SSHSign, request, forbidden)
	h.Must(t, admin, api.SSHCAUpdate, api.SSHCAUpdateRequest{CA: "ops", AllowUserSign: new(true)})
	h.Refused(t, admin, api.SSHSign, request, forbidden)
	h.Refused(t, other, api.SSHSign, request, forbidden)
	h.Refused(t, mira, api.SSHSign, api.SSHSignRequest{CA: "ops", PublicKey: "ssh-rsa AAAA"}, invalid, "public_key")
	h.Refused(t, mira, api.SSHSign, api.SSHSignRequest{CA: "ops", PublicKey: request.PublicKey, Principals: []string{"once", "root"}}, forbidden)
	h.Equal(t, "dry run", h.Must(t, mira.With(api.Options{DryRun: true}), api.SSHSign, request).Certificate, "")

	var signed atomic.Int32
	var racers sync.WaitGroup
	for range 20 {
		racers.Go(func() {
			if _, err := h.Try(mira, api.SSHSign, request); err == nil {
				signed.Add(1)
			}
		})
	}
	racers.Wait()
	h.Equal(t, "uses", signed.Load(), 1)
	record := h.Must(t, mira, api.SSHCertificateList, api.SSHCertificateListRequest{}).Issuances[0]
	h.Equal(t, "grants", record.GrantIDs, []string{once.ID})
	h.Equal(t, "end", record.ValidBefore, once.ValidBefore)
	h.Equal(t, "another's", len(h.Must(t, other, api.SSHCertificateList, api.SSHCertificateListRequest{}).Issuances), 0)
	h.Refused(t, other, api.SSHCertificateRevoke, api.SSHCertificateRevokeRequest{CertificateID: record.ID}, forbidden)
	h.Must(t, admin, api.SSHGrantRevoke, api.SSHGrantRequest{GrantID: once.ID})
	h.Equal(t, "reason", h.Must(t, mira, api.SSHCertificateList, api.SSHCertificateListRequest{}).Issuances[0].RevokeReason, "its grant was revoked")

	h.Must(t, admin, api.UserDelete, api.UserRequest{Username: "mira"})
	h.Lacks(t, s.Dump(), record.Fingerprint)
	h.Equal(t, "serial", h.Must(t, admin, api.SSHCertificateList, api.SSHCertificateListRequest{}).Issuances[0].Serial, record.Serial)
}

func inventory(t *testing.T, s *h.Server) {
	admin, ana, key := s.Admin(), newUser(t, s, "ana"), newKey(t)
	h.Refused(t, admin, api.SSHServerCreate, api.SSHServerCreateRequest{Name: "*", Host: "-o %h"}, invalid, "name", "host")
	server := api.SSHServerCreateRequest{Name: "db", Host: "db.example.org"}
	server.HostKeyPolicy = new(api.SSHTrustOnFirstUse)
	h.Refused(t, ana, api.SSHServerCreate, server, forbidden)
	shared := api.SSHServerRequest{ServerID: h.Must(t, admin, api.SSHServerCreate, server).Server.ID}
	report := api.SSHServerReportRequest{SSHServerRequest: shared, HostKeys: []string{key}}
	h.Refused(t, ana, api.SSHServerReportHostKeys, report, forbidden)
	h.Must(t, admin, api.SSHServerReportHostKeys, report)
	report.HostKeys = []string{newKey(t)}
	h.Refused(t, admin, api.SSHServerReportHostKeys, report, "conflict")

	group := h.Must(t, admin, api.SSHServerGroupCreate, api.SSHServerGroupCreateRequest{Name: "all", SSHServerGroupSettings: api.SSHServerGroupSettings{ServerIDs: &[]string{shared.ServerID}}}).ServerGroup
	h.Must(t, admin, api.SSHProfileCreate, api.SSHProfileCreateRequest{Name: "dba", ServerGroupID: group.ID, RemoteUser: "dba", SSHProfileSettings: api.SSHProfileSettings{Usernames: &[]string{"ana"}}})
	server.Personal, server.HostKeys = true, &report.HostKeys
	own := h.Must(t, ana, api.SSHServerCreate, server).Server
	h.Refused(t, ana, api.SSHProfileCreate, api.SSHProfileCreateRequest{Name: "x", Personal: true, ServerID: shared.ServerID, RemoteUser: "a b"}, invalid, "server_id", "remote_user")
	h.Must(t, ana, api.SSHProfileCreate, api.SSHProfileCreateRequest{Name: "x", Personal: true, ServerID: own.ID, RemoteUser: "ana"})
	h.Equal(t, "known_hosts", h.Must(t, ana, api.SSHKnownHosts, api.SSHAccessRequest{}).KnownHosts, "db.example.org "+key+"\n")
	h.Contains(t, h.Must(t, ana, api.SSHConfig, api.SSHAccessRequest{}).SSHConfig, "Host db\n", "User dba\n", "Host db+own\n")
	h.Equal(t, "another's", h.Must(t, s.User("other"), api.SSHConfig, api.SSHAccessRequest{}).SSHConfig, "")
	h.Refused(t, s.User("other"), api.SSHConfig, api.SSHAccessRequest{Username: "ana"}, forbidden)
	h.Must(t, admin, api.SSHServerDelete, shared)
	h.Equal(t, "left", len(h.Must(t, ana, api.SSHAccessList, api.SSHAccessListRequest{}).Servers), 1)
}

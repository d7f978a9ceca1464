//go:build fixture

package formats_test

import (
	"slices"
	"testing"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// unrecorded are the reads that show the configuration or what changes by itself,
// or that a test makes for itself.
var unrecorded = []string{
	api.AuthCheck.Path, api.AuthListProviders.Path, api.AuthBeginSAMLLogin.Path, api.AuthGetSAMLMetadata.Path,
	api.JobList.Path, api.MigrationStatus.Path, api.MigrationDiff.Path, api.ClusterStatus.Path, api.SettingsGet.Path,
	api.AuthCheckResource.Path, api.OIDCGetLogin.Path, api.OIDCRejectLogin.Path, api.OIDCGetLogout.Path,
	// The administrator, who repeats the recorded calls, cannot make these.
	api.UserExportOwn.Path, api.UserListOwnGroups.Path, api.UserGetDeletion.Path,
}

func record[Request, Reply any](t *testing.T, c *h.Caller, call api.Call[Request, Reply], request Request) exchange {
	t.Helper()
	body, err := json.Marshal(request, json.Deterministic(true))
	h.Check(t, err)
	response := c.Post(call.Path, string(body))
	if response.Err != nil {
		t.Fatalf("%s %s: %v", call.Path, body, response.Err)
	}
	return exchange{Call: call.Path, Request: string(body), Reply: response.Body}
}

// recordEvents leaves out where the feed stands: a restore starts a new epoch,
// and undoing a change to LDAP takes a revision.
func recordEvents(t *testing.T, c *h.Caller) exchange {
	feed := record(t, c, api.EventsList, api.EventsListRequest{Page: api.Page{Limit: 1000}})
	events, err := json.Marshal(decode[struct {
		Events jsontext.Value `json:"events"`
	}](t, feed.Reply))
	h.Check(t, err)
	feed.Reply = events
	return feed
}

// recordReplies opens a copy of the fixture as a later release will, and makes every read.
func recordReplies(t *testing.T, f fixture) []exchange {
	s := f.install(t)
	s.Restart()
	c, mira := s.Admin(), api.UserRequest{Username: "mira"}
	inventory, access := api.SSHInventoryQuery{Username: "mira"}, api.SSHAccessRequest{Username: "mira"}
	desk, book := api.AddrRequest{Addr: "desk@hosted.example"}, api.RepoRequest{Project: "guests", Name: "book"}
	all := []exchange{
		record(t, c, api.AuditSearch, api.AuditSearchRequest{Page: api.Page{Limit: 1000}}),
		recordEvents(t, c),
		record(t, c, api.CallerGet, api.Empty{}),

		record(t, c, api.UserGet, mira),
		record(t, c, api.UserSearch, api.UserSearchRequest{}),
		record(t, c, api.UserSearch, api.UserSearchRequest{Email: noorAddress}),
		record(t, c, api.UserSearch, api.UserSearchRequest{Attributes: map[string]string{"desk": "4 <east>"}}),
		record(t, c, api.UserListCredentials, mira),
		record(t, c, api.UserCountPasswordSchemes, api.UserCountPasswordSchemesRequest{}),
		record(t, c, api.AuthGetRecoveryHint, api.LoginName{Username: "mira"}),
		record(t, c, api.SessionGet, api.SessionTokenRequest{Token: f.Session}),
		record(t, c, api.SessionList, api.SessionListRequest{Username: "mira"}),
		record(t, c, api.IdentityList, mira),
		record(t, c, api.IdentityList, api.UserRequest{Username: "fede"}),
		record(t, c, api.ExpiryPreview, api.ExpiryPreviewRequest{}),

		record(t, c, api.ResourceGet, api.ResourceRequest{ResourceID: h.GetUser(t, c, "mira").Resources[0].ID}),
		record(t, c, api.ResourceSearch, api.ResourceSearchRequest{}),
		record(t, c, api.ResourceSearch, api.ResourceSearchRequest{Addr: "info@bücher.example"}),
		record(t, c, api.ResourceCheckAvailability, api.ResourceCheckAvailabilityRequest{Type: "email", Name: "gone@example.org"}),
		record(t, c, api.DNSGetDomain, mira),

		record(t, c, api.TenantGet, api.TenantRequest{Tenant: "acme"}),
		record(t, c, api.TenantList, api.AccessListRequest{}),
		record(t, c, api.GroupGet, api.GroupRequest{Group: "staff"}),
		record(t, c, api.GroupList, api.GroupListRequest{}),
		record(t, c, api.GroupListMembers, api.GroupListMembersRequest{Group: "staff"}),
		record(t, c, api.PrincipalGet, api.PrincipalRequest{Principal: "robot"}),
		record(t, c, api.PrincipalList, api.AccessListRequest{}),
		record(t, c, api.BindingGet, api.BindingRequest{Fingerprint: boundFingerprint}),
		record(t, c, api.BindingList, api.BindingListRequest{}),
		record(t, c, api.ProjectGet, api.ProjectRequest{Project: "wiki"}),
		record(t, c, api.ProjectList, api.AccessListRequest{}),
		record(t, c, api.ProjectListRoles, api.ProjectListRolesRequest{Project: "wiki"}),
		record(t, c, api.PermissionList, api.PermissionListRequest{}),
		record(t, c, api.PermissionCheck, api.PermissionRequest{
			Permission: "wiki.edit", AccessSubject: api.AccessSubject{Username: "mira"}, AccessScope: api.AccessScope{Project: "wiki"},
		}),
		record(t, c, api.APIKeyGet, api.APIKeyRequest{ID: decode[api.APIKeyCreateReply](t, f.Retry.Reply).ID}),
		record(t, c, api.APIKeyList, api.APIKeyListRequest{Principal: "robot"}),

		record(t, c, api.GetUserLogs, api.GetUserLogsRequest{Username: "mira"}),
		record(t, c, api.GetUserDevices, mira),
		record(t, c, api.CheckDevice, api.CheckDeviceRequest{Username: "mira", DeviceInfo: &api.LoggedDevice{ID: "c0ffee", RemoteZone: "FI"}}),
		record(t, c, api.GetLastLogin, api.GetLastLoginRequest{Username: "mira"}),
		record(t, c, api.GetUnusedAccounts, api.GetUnusedAccountsRequest{Usernames: []string{"mira", "ivo"}, Days: 1}),

		record(t, c, api.IdentifierList, mira),
		record(t, c, api.IdentifierFind, api.IdentifierFindRequest{Identifier: healthCode, Tenant: "acme"}),
		record(t, c, api.ConsentList, api.ConsentListRequest{Username: "mira"}),
		record(t, c, api.ConsentGetSignature, api.ConsentGetSignatureRequest{
			Username: "mira", ConsentID: h.Must(t, c, api.ConsentList, api.ConsentListRequest{Username: "mira", Standing: true}).Consents[0].ID,
		}),

		record(t, c, api.ACMEProfileGet, api.ACMEProfileRequest{Profile: "hand"}),
		record(t, c, api.ACMEProfileList, api.Page{}),
		record(t, c, api.CertList, api.CertListRequest{}),
		record(t, c, api.PKICAGet, api.PKICARequest{CA: "people"}),
		record(t, c, api.PKICAList, api.PKICAListRequest{}),
		record(t, c, api.PKIProfileGet, api.PKIProfileRequest{Profile: "laptop"}),
		record(t, c, api.PKIProfileList, api.PKIProfileListRequest{}),
		record(t, c, api.PKICertificateSearch, api.PKICertificateSearchRequest{}),

		record(t, c, api.SSHCAList, api.SSHCAListRequest{}),
		record(t, c, api.SSHGrantList, api.SSHGrantListRequest{}),
		record(t, c, api.SSHCertificateList, api.SSHCertificateListRequest{}),
		record(t, c, api.SSHServerList, api.SSHServerListRequest{}),
		record(t, c, api.SSHServerList, api.SSHServerListRequest{SSHInventoryQuery: inventory}),
		record(t, c, api.SSHServerGroupList, api.SSHInventoryQuery{}),
		record(t, c, api.SSHProfileList, api.SSHInventoryQuery{}),
		record(t, c, api.SSHProfileList, inventory),
		record(t, c, api.SSHAccessList, api.SSHAccessListRequest{SSHAccessRequest: access}),
		record(t, c, api.SSHKnownHosts, access),
		record(t, c, api.SSHConfig, access),

		record(t, c, api.MailDomainGet, api.MailDomainRequest{Name: "acme.example"}),
		record(t, c, api.MailDomainList, api.MailDomainListRequest{}),
		record(t, c, api.MailDomainListAddresses, api.MailDomainListAddressesRequest{Name: "hosted.example"}),
		record(t, c, api.ForwardGet, desk),
		record(t, c, api.ForwardList, api.ForwardListRequest{}),
		record(t, c, api.MailCheckDomain, api.MailDomainRequest{Name: "hosted.example"}),
		record(t, c, api.MailResolve, api.AddrRequest{Addr: "mira@example.org"}),
		record(t, c, api.MailResolve, api.AddrRequest{Addr: "anyone@acme-mail.example"}),
		record(t, c, api.MailGetSenders, desk),
		record(t, c, api.MailGetMailbox, api.AddrRequest{Addr: "mira@example.org"}),
		record(t, c, api.MailListMailboxes, api.Page{}),

		record(t, c, api.UserListSSHKeys, mira),
		record(t, c, api.SSHGetAuthorizedKeys, api.SSHGetAuthorizedKeysRequest{Username: "mira"}),

		record(t, c, api.RepoGet, book),
		record(t, c, api.RepoList, api.RepoListRequest{Project: "visited"}),
		record(t, c, api.RepoFindSSHKey, api.RepoFindSSHKeyRequest{Fingerprint: f.SSHFingerprint}),
		record(t, c, api.RepoCheckSSHKey, api.RepoCheckSSHKeyRequest{RepoRequest: api.RepoRequest{Project: "wiki", Name: "pages"}, Fingerprint: f.SSHFingerprint}),
		record(t, c, api.DatabaseList, api.DatabaseListRequest{}),

		record(t, c, api.OIDCClientGet, api.OIDCClientRequest{Name: "wiki"}),
		record(t, c, api.OIDCClientList, api.AccessListRequest{}),
		record(t, c, api.OIDCKeyList, api.Empty{}),
		record(t, c, api.OIDCApplicationList, api.OIDCApplicationListRequest{Username: "mira"}),

		record(t, c, api.UserSearch, api.UserSearchRequest{Text: "vaisanen"}),
		record(t, c, api.UserGetLock, api.UserRequest{Username: "ivo"}),
		record(t, c, api.BulkPreview, api.BulkPreviewRequest{Action: api.BulkDisable, Search: api.UserSearchRequest{Tenant: "acme"}}),
		record(t, c, api.BulkList, api.BulkListRequest{}),
		record(t, c, api.BulkGet, api.BulkRequest{BulkID: h.Must(t, c, api.BulkList, api.BulkListRequest{}).Bulks[0].ID}),
		record(t, c, api.ManagedList, api.ManagedListRequest{}),
	}
	for _, cert := range h.Must(t, c, api.CertList, api.CertListRequest{}).Certificates {
		all = append(all, record(t, c, api.CertGet, api.CertRequest{CertificateID: cert.ID}))
	}
	for _, cert := range h.Must(t, c, api.PKICertificateSearch, api.PKICertificateSearchRequest{Username: "mira"}).Certificates {
		all = append(all, record(t, c, api.PKICertificateGet, api.PKICertificateRequest{CertificateID: cert.ID}))
	}
	// An export may be audited, so these come after all that show the audit log.
	// The records of a user include its waiting jobs, of which fede has none.
	all = append(all, record(t, c, api.UserExportData, api.UserExportDataRequest{Username: "fede"}), record(t, c, api.UserExport, api.UserExportRequest{}))

	for _, call := range api.Calls() {
		if !call.Write && !slices.Contains(unrecorded, call.Path) && !slices.ContainsFunc(all, func(e exchange) bool { return e.Call == call.Path }) {
			t.Errorf("no reply of %s is recorded", call.Path)
		}
	}
	return all
}

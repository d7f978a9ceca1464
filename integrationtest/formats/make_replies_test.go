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
	api.JobList.Path, api.MigrationStatus.Path, api.MigrationDiff.Path,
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

package bulk_test

import (
	"crypto/sha256"
	"fmt"
	"testing"
	"time"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

// pausing holds every bulk change after its first transaction, by a trigger that fails
// the later ones, until the function that it returns is called.
func pausing(t *testing.T, s *h.Server) (resume func()) {
	db := s.OpenSQL()
	_, err := db.Exec(`CREATE TRIGGER pause BEFORE UPDATE ON bulks WHEN OLD.changed > 0 AND NEW.changed + NEW.failed > OLD.changed
		BEGIN SELECT abs(-9223372036854775808); END`)
	h.Check(t, err)
	return func() {
		_, err := db.Exec("DROP TRIGGER pause")
		h.Check(t, err)
		s.Advance(2 * time.Minute)
	}
}

func TestAStarterWhoLosesItsRightsChangesNobodyElse(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{})
	admin := s.Admin()
	h.CreateTenant(t, admin, "acme")
	h.CreateTenant(t, admin, "other")
	byKey := func(name string) *h.Caller {
		return s.Bearer(h.Must(t, admin, api.APIKeyCreate, api.APIKeyCreateRequest{Name: "bulk", Username: name}).Key)
	}
	bySession := func(name string) *h.Caller {
		return s.Bearer(h.Must(t, admin, api.AuthLogin, api.AuthLoginRequest{LoginName: api.LoginName{Username: name}, Password: h.Password}).Token)
	}
	byTicket := func(name string) *h.Caller { return s.User(name) }
	revokeAll := func(name, _ string) {
		h.Must(t, admin, api.UserRevokeCredentials, api.UserRevokeCredentialsRequest{Username: name})
	}
	revokeWrite := func(name, _ string) {
		h.Must(t, admin, api.PermissionRevoke, api.PermissionRequest{
			Permission: accountserver.PermissionUserWrite, AccessSubject: api.AccessSubject{Username: name}, AccessScope: api.AccessScope{Tenant: "acme"},
		})
	}
	const stopped = "stopped: 20 changed, 0 unchanged, 0 failed"
	for i, c := range []struct {
		what    string
		caller  func(name string) *h.Caller
		midway  func(name, id string)
		outcome string
	}{
		{"nothing happens", bySession, func(string, string) {}, "done: 22 changed, 0 unchanged, 0 failed"},
		{"the key is revoked", byKey, revokeAll, stopped},
		{"the session is revoked", bySession, revokeAll, stopped},
		{"the permission is revoked", byKey, revokeWrite, stopped},
		{"the permission is left only elsewhere", byKey, func(name, id string) {
			h.Grant(t, admin, api.AccessSubject{Username: name}, "other", accountserver.PermissionUserWrite)
			revokeWrite(name, id)
		}, "done: 20 changed, 0 unchanged, 2 failed"},
		{"a second factor is demanded", bySession, func(name, _ string) {
			h.Must(t, admin, api.UserUpdate, api.UserUpdateRequest{Username: name, TOTPRequired: new(true)})
		}, stopped},
		{"the starter is disabled", byTicket, func(name, _ string) { h.Must(t, admin, api.UserDisable, api.UserRequest{Username: name}) }, stopped},
		{"the ticket expires", byTicket, func(string, string) { s.Advance(48 * time.Hour) }, stopped},
		{"it is cancelled", byKey, func(_, id string) { h.Must(t, admin, api.BulkCancel, api.BulkRequest{BulkID: id}) }, stopped},
	} {
		name, prefix := fmt.Sprint("desk", i), fmt.Sprintf("u%d-", i)
		users := enrol(t, admin, prefix, "acme", 22)
		h.CreateUser(t, admin, api.NewUser{Name: name})
		h.Grant(t, admin, api.AccessSubject{Username: name}, "acme", accountserver.PermissionUserRead, accountserver.PermissionUserWrite)
		resume := pausing(t, s)
		id := start(t, c.caller(name), matching(api.BulkDisable, prefix+"*"))
		h.Eventually(t, func() error {
			for _, job := range h.Must(t, admin, api.JobList, api.JobListRequest{Kind: "bulk"}).Jobs {
				if job.Attempts > 0 && h.Must(t, admin, api.BulkGet, api.BulkRequest{BulkID: id}).Bulk.Changed == 20 {
					return nil
				}
			}
			return fmt.Errorf("%s: the job has not paused", c.what)
		})
		c.midway(name, id)
		h.Eventually(t, func() error {
			// An attempt that began before the loss would be a request from before it.
			for _, job := range h.Must(t, admin, api.JobList, api.JobListRequest{Kind: "bulk"}).Jobs {
				if job.Running {
					return fmt.Errorf("%s: the job is running", c.what)
				}
			}
			return nil
		})
		resume()
		b := await(t, admin, id)
		h.Equal(t, c.what, outcome(b), c.outcome)
		h.Equal(t, c.what+": the last user is disabled", h.GetUser(t, admin, users[21]).Status == accountserver.UserInactive, b.Changed == 22)
	}
}

func TestAClientCertificateAsTheStarter(t *testing.T) {
	t.Parallel()
	ca := servers.NewCA(t)
	s := h.Start(t, h.Options{Config: fmt.Sprintf(`http_server: {tls: {ca: %q, client_auth: optional}}
certificate_grants: [{cn: desk, permissions: [user.read, user.write], tenant: acme}]`, ca.File)})
	admin := s.Admin()
	u := enrol(t, admin, "u", "acme", 3)
	enrol(t, admin, "uf", "rival", 1)
	h.Grant(t, admin, api.AccessSubject{Username: u[0]}, "", accountserver.PermissionAdmin)
	desk := s.Bearer("").WithCertificate(t, ca.Issue(t, "desk").TLS)
	h.Equal(t, "by a name", outcome(await(t, desk, start(t, desk, matching(api.BulkDisable, "u*")))), "done: 2 changed, 0 unchanged, 1 failed")

	certificate := ca.Issue(t, "robot").TLS
	h.Must(t, admin, api.PrincipalCreate, api.PrincipalCreateRequest{Name: "robot"})
	h.Grant(t, admin, api.AccessSubject{Principal: "robot"}, "acme", accountserver.PermissionUserRead, accountserver.PermissionUserWrite)
	h.Check(t, admin.Post("binding/create", fmt.Sprintf(`{"fingerprint":"%x","principal":"robot"}`, sha256.Sum256(certificate.Certificate[0]))).Err)
	robot := s.Bearer("").WithCertificate(t, certificate)
	h.Equal(t, "by a binding", outcome(await(t, robot, start(t, robot, matching(api.BulkEnable, u[1])))), "done: 1 changed, 0 unchanged, 0 failed")
}

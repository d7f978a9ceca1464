package harness

import (
	"crypto/rand"
	"errors"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
)

// CreateTenant makes a tenant, unless it is "" or exists.
func CreateTenant(t testing.TB, c *Caller, name string) {
	t.Helper()
	if name == "" {
		return
	}
	if _, err := Try(c, api.TenantCreate, api.TenantCreateRequest{Name: name}); !errors.Is(err, accountserver.CodeConflict) {
		Check(t, err)
	}
}

// Grant gives a subject permissions in a tenant, or everywhere for "".
func Grant(t testing.TB, c *Caller, to api.AccessSubject, tenant string, permissions ...accountserver.Permission) {
	t.Helper()
	for _, permission := range permissions {
		Must(t, c, api.PermissionGrant, api.PermissionRequest{Permission: permission, AccessSubject: to, AccessScope: api.AccessScope{Tenant: tenant}})
	}
}

// Principal calls as a new principal that holds the permissions in a tenant,
// which is made if it is missing, or everywhere for "".
func (s *Server) Principal(tenant string, permissions ...accountserver.Permission) *Caller {
	s.t.Helper()
	admin, name := s.Admin(), "p-"+strings.ToLower(rand.Text())
	CreateTenant(s.t, admin, tenant)
	Must(s.t, admin, api.PrincipalCreate, api.PrincipalCreateRequest{Name: name})
	Grant(s.t, admin, api.AccessSubject{Principal: name}, tenant, permissions...)
	return s.Bearer(Must(s.t, admin, api.APIKeyCreate, api.APIKeyCreateRequest{Name: "test", Principal: name}).Key)
}

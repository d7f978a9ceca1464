// Package access knows who may call, and what they may do.
package access

import (
	"context"
	"sync/atomic"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/backend/cache"
	"accountserver/internal/sso"
)

// RightsTag is invalidated by every change to who may do what.
const RightsTag cache.Tag = "rights"

// Service identifies callers, and is the calls on subjects and their rights.
type Service struct {
	Pipeline *actions.Pipeline
	// Tickets is nil where SSO is not configured.
	Tickets *sso.Verifier

	certificateRights        atomic.Pointer[map[string]actions.Rights]
	keyUses                  *actions.DeferredWrite[keyUse]
	groupJoins, groupDeletes []Hook[backend.Group]
	tenantDeletes            []Hook[backend.Tenant]
}

// Hook runs in the transaction of a change to row. It may write, or refuse.
type Hook[Row any] func(ctx context.Context, tx *actions.Tx, row *Row) error

// OnGroupJoin runs before a group gains a member or is enabled. A topic that
// gives groups something other than permissions refuses callers who lack it.
func (s *Service) OnGroupJoin(hook Hook[backend.Group]) { s.groupJoins = append(s.groupJoins, hook) }

// OnGroupDelete runs before a group is deleted.
func (s *Service) OnGroupDelete(hook Hook[backend.Group]) {
	s.groupDeletes = append(s.groupDeletes, hook)
}

// OnTenantDelete runs before an empty tenant is deleted. Rows that name the
// tenant must go, or the hook refuse: another may take the name.
func (s *Service) OnTenantDelete(hook Hook[backend.Tenant]) {
	s.tenantDeletes = append(s.tenantDeletes, hook)
}

func runHooks[Row any](ctx context.Context, tx *actions.Tx, hooks []Hook[Row], row *Row) error {
	for _, hook := range hooks {
		if err := hook(ctx, tx, row); err != nil {
			return err
		}
	}
	return nil
}

// Register adds the credentials, the calls and the guard of accounts to the pipeline.
func (s *Service) Register() {
	p := s.Pipeline
	s.keyUses = actions.NewDeferredWrite(p, "key use", storeKeyUse)
	p.OnBearer(KeyPrefix, s.identifyKey)
	if s.Tickets != nil {
		p.OnBearer("", s.identifyTicket)
	}
	p.OnCertificate(s.identifyCertificate)
	p.OnAccountChange(actions.Guard, "access", guardAccount)

	handleWrite(p, api.TenantCreate, createTenant)
	handleRead(p, api.TenantGet, getTenant)
	handleRead(p, api.TenantList, listTenants)
	handleWrite(p, api.TenantUpdate, updateTenant)
	handleWrite(p, api.TenantDelete, s.deleteTenant)

	handleWrite(p, api.GroupCreate, createGroup)
	handleRead(p, api.GroupGet, getGroup)
	handleRead(p, api.GroupList, listGroups)
	handleWrite(p, api.GroupUpdate, s.updateGroup)
	handleWrite(p, api.GroupDelete, s.deleteGroup)
	handleWrite(p, api.GroupAddMember, s.addMember)
	handleWrite(p, api.GroupRemoveMember, removeMember)
	handleRead(p, api.GroupListMembers, listMembers)

	handleWrite(p, api.PrincipalCreate, createPrincipal)
	handleRead(p, api.PrincipalGet, getPrincipal)
	handleRead(p, api.PrincipalList, listPrincipals)
	handleWrite(p, api.PrincipalUpdate, updatePrincipal)
	handleWrite(p, api.PrincipalDelete, deletePrincipal)

	handleWrite(p, api.BindingCreate, createBinding)
	handleRead(p, api.BindingGet, getBinding)
	handleRead(p, api.BindingList, listBindings)
	handleWrite(p, api.BindingUpdate, updateBinding)
	handleWrite(p, api.BindingDelete, deleteBinding)

	handleWrite(p, api.ProjectCreate, createProject)
	handleRead(p, api.ProjectGet, getProject)
	handleRead(p, api.ProjectList, listProjects)
	handleWrite(p, api.ProjectUpdate, updateProject)
	handleWrite(p, api.ProjectDelete, deleteProject)
	handleWrite(p, api.ProjectSetRole, setRole)
	handleWrite(p, api.ProjectRemoveRole, removeRole)
	handleRead(p, api.ProjectListRoles, listRoles)

	handleWrite(p, api.APIKeyCreate, createKey)
	handleRead(p, api.APIKeyGet, getKey)
	handleRead(p, api.APIKeyList, listKeys)
	handleWrite(p, api.APIKeyUpdate, updateKey)
	handleWrite(p, api.APIKeyRevoke, revokeKey)

	handleWrite(p, api.PermissionGrant, grant)
	handleWrite(p, api.PermissionRevoke, revoke)
	handleRead(p, api.PermissionList, listGrants)
	handleRead(p, api.PermissionCheck, s.check)
	handleRead(p, api.CallerGet, describeCaller)
}

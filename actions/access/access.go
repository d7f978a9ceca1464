// Package access knows who may call, and what they may do.
package access

import (
	"time"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/backend/cache"
	"accountserver/internal/sso"
)

// RightsTag is invalidated by every change to who may do what, but for one
// of membership: see MembersTag.
const RightsTag cache.Tag = "rights"

// Options is what a Service is made from.
type Options struct {
	// Tickets is nil where SSO is not configured.
	Tickets           *sso.Verifier
	CertificateGrants []CertificateGrant
}

// Service turns API keys, SSO tickets and client certificates into callers, and
// serves the calls on tenants, groups, principals, projects and permissions.
//
// It keeps two rules, whichever call makes a change: no caller gains anything
// that it does not hold, and the last administrator cannot be removed. The first is
// checkRank, which goes by holdingsOf and by mailWalk.
type Service struct {
	pipeline *actions.Pipeline
	options  Options

	certificateRights    map[string]actions.Rights
	keyUses              *actions.DeferredWrite[keyUse]
	groupDeleteReactions hooks[backend.Group]
	tenantDeleteGuards   hooks[backend.Tenant]

	projectDeleteGuards, projectDeleteReactions hooks[backend.Project]
}

// New adds the kinds of credential, the calls and the hooks on accounts to the pipeline.
func New(p *actions.Pipeline, options Options) *Service {
	s := &Service{pipeline: p, options: options, keyUses: actions.NewDeferredWrite(p, "key use", storeKeyUse)}
	s.certificateRights = rightsByCommonName(options.CertificateGrants)
	p.OnBearer(KeyPrefix, s.identifyKey)
	p.OnResume(keyCredential, s.resumeKey)
	if s.options.Tickets != nil {
		p.OnBearer("", s.identifyTicket)
		p.OnResume(ticketCredential, s.resumeTicket)
	}
	p.OnCertificate(s.identifyCertificate)
	p.OnRankCheck(checkRank)
	p.AddCredentialKind(apiKeyKind)
	p.OnAccountChange(actions.Guard, "access", guardAccount)
	p.OnAccountChange(actions.React, "access", raiseVersionsOfGroups)
	p.OnAccountChange(actions.React, "access", dropLostRights)
	p.OnAccountChange(actions.Guard, "access", guardPrimaryGroup)
	p.Every(time.Minute, "give old groups a GID", s.numberOldGroups)
	p.OnAccountChange(actions.React, "access", markDisabledInTenant)
	p.OnAccountChange(actions.React, "access", weakenEarlierCredentials)
	p.OnAccountChange(actions.React, "access", keepRoutes)
	p.AtStart("index mailing lists", s.tryIndexLists)
	p.Every(time.Minute, "index mailing lists", s.indexLists)

	handleWrite(p, api.TenantCreate, createTenant)
	handleRead(p, api.TenantGet, getTenant)
	handleRead(p, api.TenantList, listTenants)
	handleWrite(p, api.TenantUpdate, updateTenant)
	handleWrite(p, api.TenantDelete, s.deleteTenant)

	handleWrite(p, api.GroupCreate, createGroup)
	handleRead(p, api.GroupGet, getGroup)
	handleRead(p, api.GroupList, listGroups)
	handleWrite(p, api.GroupUpdate, updateGroup)
	handleWrite(p, api.GroupDelete, s.deleteGroup)
	handleWrite(p, api.GroupAddMember, addMember)
	handleWrite(p, api.GroupRemoveMember, removeMember)
	actions.HandleSlowWrite(p, api.GroupSetMembers, s.setMembers)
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
	handleWrite(p, api.ProjectDelete, s.deleteProject)
	handleWrite(p, api.ProjectSetRole, setRole)
	handleWrite(p, api.ProjectRemoveRole, removeRole)
	handleRead(p, api.ProjectListRoles, listRoles)

	handleWrite(p, api.APIKeyCreate, createKey)
	handleRead(p, api.APIKeyGet, getKey)
	handleRead(p, api.APIKeyList, listKeys)
	handleWrite(p, api.APIKeyUpdate, updateKey)
	handleWrite(p, api.APIKeyRevoke, revokeKey)

	handleRead(p, api.ManagedList, listManaged)
	handleWrite(p, api.ManagedUpdate, updateManaged)

	handleWrite(p, api.PermissionGrant, grant)
	handleWrite(p, api.PermissionRevoke, revoke)
	handleRead(p, api.PermissionList, listGrants)
	handleRead(p, api.PermissionCheck, s.check)
	handleRead(p, api.CallerGet, describeCaller)
	return s
}

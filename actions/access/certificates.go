package access

import (
	"context"
	"errors"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/backend/cache"
	"accountserver/internal/secrets"
	"accountserver/validators"
)

// CertificateGrant gives permissions to the client certificates that have a
// common name and were issued by the listener's CA.
type CertificateGrant struct {
	CommonName string
	// Tenant confines the permissions; "" is everywhere.
	Tenant      string
	Permissions []accountserver.Permission
}

func rightsByCommonName(grants []CertificateGrant) map[string]actions.Rights {
	byName := map[string]actions.Rights{}
	for _, grant := range grants {
		if byName[grant.CommonName] == nil {
			byName[grant.CommonName] = actions.Rights{}
		}
		for _, permission := range grant.Permissions {
			byName[grant.CommonName].Add(permission, actions.Scope{Tenant: grant.Tenant})
		}
	}
	return byName
}

// identifyCertificate asks the configuration first, so that no caller can turn
// a configured daemon into a principal of its own by binding its certificate.
func (s *Service) identifyCertificate(ctx context.Context, credential actions.Credential) (*actions.Caller, error) {
	fingerprint, name := secrets.Digest(string(credential.Certificate.Raw)), credential.Certificate.Subject.CommonName
	if rights := s.certificateRights[name]; credential.Vouched && rights != nil {
		return &actions.Caller{Actor: "cert:" + name, Credential: "cert:" + fingerprint, Rights: rights, Tags: []cache.Tag{RightsTag}}, nil
	}
	tables := s.pipeline.Read()
	binding, err := tables.Bindings().Get(ctx, backend.BindingFilter{Fingerprint: &fingerprint})
	if errors.Is(err, backend.ErrNotFound) {
		return nil, nil
	}
	if err != nil || binding.Disabled {
		return nil, unknownCaller(err, "certificate")
	}
	caller, err := subjectCaller(ctx, tables, backend.SubjectPrincipal, binding.PrincipalID, s.pipeline.Now())
	if err != nil {
		return nil, err
	}
	caller.Credential = bindingCredential + fingerprint
	return caller, nil
}

func viewBinding(b backend.Binding) api.Binding {
	return api.Binding{Fingerprint: b.Fingerprint, Principal: b.PrincipalName, Description: b.Description, Disabled: b.Disabled, CreatedAt: b.CreatedAt.Std()}
}

func aboutBinding(b *backend.Binding) actions.Subject {
	return about(bindingCredential+b.Fingerprint, b.Tenant, nil)
}

func reachBinding(ctx context.Context, c *actions.Call, tables backend.Tables, given string) (*backend.Binding, error) {
	fingerprint := c.At("fingerprint").Take(validators.Fingerprint(given))
	binding, err := tables.Bindings().Get(ctx, backend.BindingFilter{Fingerprint: &fingerprint})
	return binding, hide(c, "binding", err, func() bool { return reaches(c, binding.Tenant) })
}

func editBinding(ctx context.Context, tx *actions.Tx, fingerprint string) (*backend.Binding, error) {
	binding, err := reachBinding(ctx, tx.Call, tx, fingerprint)
	if err == nil {
		_, err = editPrincipal(ctx, tx, binding.PrincipalName)
	}
	return binding, err
}

// mayBind refuses a caller whom a binding would outlast or outrank: one cannot
// be narrowed, and does not expire.
func mayBind(ctx context.Context, tx *actions.Tx, principalID string) error {
	if err := MustStandOnSecondFactor(ctx, tx); err != nil {
		return err
	}
	end, err := latestExpiry(ctx, tx, principalID)
	if err == nil && (end != 0 || !tx.Caller.Lists(accountserver.PermissionAdmin)) {
		return accountserver.CodeForbidden.Errorf("a binding would outrank or outlast the caller's API key")
	}
	return err
}

func createBinding(ctx context.Context, tx *actions.Tx, request *api.BindingCreateRequest) (reply api.BindingReply, err error) {
	binding := backend.Binding{
		Fingerprint: tx.At("fingerprint").Take(validators.Fingerprint(request.Fingerprint)),
		Description: description(tx.Call, request.Description), CreatedAt: backend.TimeOf(tx.Now),
	}
	principal, err := editPrincipal(ctx, tx, request.Principal)
	if err != nil {
		return reply, err
	}
	if err := mayBind(ctx, tx, principal.ID); err != nil {
		return reply, err
	}
	binding.PrincipalID, binding.PrincipalName, binding.Tenant = principal.ID, principal.Name, principal.Tenant
	reply.Binding = viewBinding(binding)
	record(tx, aboutBinding(&binding), nil, &reply.Binding)
	return reply, insertNamed(ctx, tx.Bindings(), &binding, "fingerprint")
}

func getBinding(ctx context.Context, c *actions.Call, tables backend.Tables, request *api.BindingRequest) (reply api.BindingReply, err error) {
	binding, err := reachBinding(ctx, c, tables, request.Fingerprint)
	if err != nil {
		return reply, err
	}
	return api.BindingReply{Binding: viewBinding(*binding)}, nil
}

func listBindings(ctx context.Context, c *actions.Call, tables backend.Tables, request *api.BindingListRequest) (reply api.BindingListReply, err error) {
	page := c.Page(request.Page)
	filter := backend.BindingFilter{Tenants: c.Tenants(""), After: page.After}
	if request.Principal != "" {
		principal, err := reachPrincipal(ctx, c, tables, request.Principal)
		if err != nil {
			return reply, err
		}
		filter.PrincipalID = &principal.ID
	}
	found, err := tables.Bindings().List(ctx, filter, page.Span())
	reply.Bindings, reply.More = actions.Paginate(page, found, func(b backend.Binding) string { return b.Fingerprint }, viewBinding)
	return reply, err
}

func updateBinding(ctx context.Context, tx *actions.Tx, request *api.BindingUpdateRequest) (reply api.BindingReply, err error) {
	binding, err := editBinding(ctx, tx, request.Fingerprint)
	if err != nil {
		return reply, err
	}
	before := viewBinding(*binding)
	redescribe(tx.Call, &binding.Description, request.Description)
	if set(&binding.Disabled, request.Disabled) && !binding.Disabled {
		if err := mayBind(ctx, tx, binding.PrincipalID); err != nil {
			return reply, err
		}
	}
	reply.Binding = viewBinding(*binding)
	record(tx, aboutBinding(binding), &before, &reply.Binding)
	return reply, tx.Bindings().Update(ctx, binding)
}

func deleteBinding(ctx context.Context, tx *actions.Tx, request *api.BindingRequest) (reply api.Empty, err error) {
	binding, err := editBinding(ctx, tx, request.Fingerprint)
	if err != nil {
		return reply, err
	}
	record(tx, aboutBinding(binding), new(viewBinding(*binding)), nil)
	return reply, rows(tx.Bindings(), backend.BindingFilter{Fingerprint: &binding.Fingerprint})(ctx)
}

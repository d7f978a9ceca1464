package pki

import (
	"cmp"
	"context"
	"slices"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

const (
	defaultOwnSeconds    = int64(day / time.Second)
	defaultOwnMaxSeconds = 30 * defaultOwnSeconds
)

func viewTerms(t backend.PKITerms) api.PKITerms {
	view := api.PKITerms{
		Organization: t.Organization, SANURIPrefix: t.SANURIPrefix, AllowServerUse: t.AllowServerUse,
		DefaultValidSeconds: t.DefaultValidSeconds, MaxValidSeconds: t.MaxValidSeconds, Permissions: t.Permissions,
	}
	view.Tenant, view.Project = t.Tenant, t.ProjectSlug
	return view
}

// describeProfile leaves out the targets.
func describeProfile(p backend.PKIProfile) api.PKIProfile {
	return api.PKIProfile{Name: p.Name, CA: p.CA, PKITerms: viewTerms(p.Terms.V), Disabled: p.Disabled, CreatedAt: p.CreatedAt.Std()}
}

func replyWithProfile(ctx context.Context, tables backend.Tables, p *backend.PKIProfile) (reply api.PKIProfileReply, err error) {
	reply.Profile = describeProfile(*p)
	reply.Profile.PKITargets, err = targetsOf(ctx, tables, p.ID)
	return reply, err
}

func aboutProfile(p *backend.PKIProfile) actions.Subject {
	return actions.Subject{Object: "pki_profile:" + p.Name}
}

func findProfile(ctx context.Context, tables backend.Tables, name string) (*backend.PKIProfile, error) {
	profile, err := tables.PKIProfiles().Get(ctx, backend.PKIProfileFilter{Name: new(validators.Fold(name))})
	return profile, actions.Missing("client profile", err)
}

// checkTerms leaves the scope to setScope. A validity of 0 takes its default.
func checkTerms(c *actions.Call, asked api.PKITerms, terms *backend.PKITerms) {
	terms.Organization = c.At("organization").Take(validators.Text(asked.Organization, maxNameChars))
	terms.SANURIPrefix = c.At("san_uri_prefix").Optional(asked.SANURIPrefix, uriPrefix)
	terms.AllowServerUse = asked.AllowServerUse
	validity(c.At("default_valid_seconds"), backend.Given(asked.DefaultValidSeconds), 0)
	validity(c.At("max_valid_seconds"), backend.Given(asked.MaxValidSeconds), 0)
	terms.MaxValidSeconds = cmp.Or(asked.MaxValidSeconds, max(defaultOwnMaxSeconds, asked.DefaultValidSeconds))
	terms.DefaultValidSeconds = cmp.Or(asked.DefaultValidSeconds, min(defaultOwnSeconds, terms.MaxValidSeconds))
	if terms.DefaultValidSeconds > terms.MaxValidSeconds {
		c.At("default_valid_seconds").Fault("must not be more than max_valid_seconds")
	}
	permissions := each(c.At("permissions"), asked.Permissions, maxListItems, validators.Permission)
	terms.Permissions = slices.Compact(slices.Sorted(slices.Values(permissions)))
}

func setScope(ctx context.Context, tx *actions.Tx, asked api.AccessScope, terms *backend.PKITerms) error {
	terms.Tenant, terms.ProjectID, terms.ProjectSlug = validators.Fold(asked.Tenant), "", ""
	if asked.OverGroup != "" {
		tx.At("over_group").Fault("is not for a profile")
	}
	if asked.Project != "" {
		project, err := tx.Projects().Get(ctx, backend.ProjectFilter{Slug: new(validators.Fold(asked.Project))})
		if err != nil {
			return faultIfMissing(tx.At("project"), "project", err)
		}
		if asked.Tenant != "" && terms.Tenant != project.Tenant {
			tx.At("tenant").Fault("is not the project's")
		}
		terms.Tenant, terms.ProjectID, terms.ProjectSlug = project.Tenant, project.ID, project.Slug
		return nil
	}
	if asked.Tenant == "" {
		return nil
	}
	_, err := tx.TenantRows().Get(ctx, backend.TenantFilter{Name: &terms.Tenant})
	return faultIfMissing(tx.At("tenant"), "tenant", err)
}

func createProfile(ctx context.Context, tx *actions.Tx, request *api.PKIProfileCreateRequest) (reply api.PKIProfileReply, err error) {
	profile := &backend.PKIProfile{ID: backend.NewID(), Name: tx.At("name").Take(validators.Label(request.Name)), CreatedAt: backend.TimeOf(tx.Now)}
	checkTerms(tx.Call, request.PKITerms, &profile.Terms.V)
	if err := setScope(ctx, tx, request.AccessScope, &profile.Terms.V); err != nil {
		return reply, err
	}
	if err := setTargets(ctx, tx, profile, request.PKITargets); err != nil {
		return reply, err
	}
	ca, err := findCA(ctx, tx, request.CA)
	if err != nil {
		return reply, err
	}
	profile.CA = ca.Name
	if err := tx.PKIProfiles().Insert(ctx, profile); err != nil {
		return reply, explainDuplicate("a client profile has this name already", err)
	}
	actions.Note(tx, aboutProfile(profile), nil, new(describeProfile(*profile)))
	return replyWithProfile(ctx, tx, profile)
}

func updateProfile(ctx context.Context, tx *actions.Tx, request *api.PKIProfileUpdateRequest) (reply api.PKIProfileReply, err error) {
	profile, err := findProfile(ctx, tx, request.Profile)
	if err != nil {
		return reply, err
	}
	before := describeProfile(*profile)
	terms := before.PKITerms
	actions.Assign(&profile.Disabled, request.Disabled)
	actions.Assign(&terms.Organization, request.Organization)
	actions.Assign(&terms.SANURIPrefix, request.SANURIPrefix)
	actions.Assign(&terms.AllowServerUse, request.AllowServerUse)
	actions.Assign(&terms.DefaultValidSeconds, request.DefaultValidSeconds)
	actions.Assign(&terms.MaxValidSeconds, request.MaxValidSeconds)
	if request.Permissions != nil {
		terms.Permissions = request.Permissions
	}
	checkTerms(tx.Call, terms, &profile.Terms.V)
	// Otherwise the project is not looked up again: another may have taken its slug.
	if request.Tenant != nil || request.Project != nil {
		actions.Assign(&terms.Tenant, request.Tenant)
		actions.Assign(&terms.Project, request.Project)
		if err := setScope(ctx, tx, terms.AccessScope, &profile.Terms.V); err != nil {
			return reply, err
		}
	}
	if err := setTargets(ctx, tx, profile, request.PKITargets); err != nil {
		return reply, err
	}
	if err := tx.PKIProfiles().Update(ctx, profile); err != nil {
		return reply, err
	}
	tx.Invalidate(access.RightsTag)
	actions.Note(tx, aboutProfile(profile), &before, new(describeProfile(*profile)))
	return replyWithProfile(ctx, tx, profile)
}

func deleteProfile(ctx context.Context, tx *actions.Tx, request *api.PKIProfileRequest) (reply api.Empty, err error) {
	profile, err := findProfile(ctx, tx, request.Profile)
	if err != nil {
		return reply, err
	}
	actions.Note(tx, aboutProfile(profile), new(describeProfile(*profile)), nil)
	if _, err := tx.PKITargets().Delete(ctx, backend.PKITargetFilter{ProfileID: &profile.ID}); err != nil {
		return reply, err
	}
	if _, err := tx.PKIProfiles().Delete(ctx, backend.PKIProfileFilter{Name: &profile.Name}); err != nil {
		return reply, err
	}
	live := backend.PKICertificateFilter{Profile: &profile.Name, EndsAfter: new(backend.TimeOf(tx.Now))}
	return reply, updateStatuses(ctx, tx, live, func(record *backend.PKICertificate) bool {
		return markRevoked(tx, record, api.PKICessationOfOperation)
	})
}

func (s *Service) getProfile(ctx context.Context, _ *actions.Call, request *api.PKIProfileRequest) (reply api.PKIProfileReply, err error) {
	profile, err := findProfile(ctx, s.pipeline.Read(), request.Profile)
	if err != nil {
		return reply, err
	}
	return replyWithProfile(ctx, s.pipeline.Read(), profile)
}

func (s *Service) listProfiles(ctx context.Context, c *actions.Call, request *api.PKIProfileListRequest) (reply api.PKIProfileListReply, err error) {
	page, tables := c.Page(request.Page), s.pipeline.Read()
	filter := backend.PKIProfileFilter{AfterName: page.After}
	if !c.Manages() {
		account, err := s.pipeline.CachedAccount(ctx, c.Caller.Username)
		if err != nil {
			return reply, actions.Missing("user", err)
		}
		filter.Disabled = new(false)
		if filter.IDs, err = profilesTargeting(ctx, tables, account); err != nil {
			return reply, err
		}
	}
	found, err := tables.PKIProfiles().List(ctx, filter, page.Span())
	reply.Profiles, reply.More = actions.Paginate(page, found, func(p backend.PKIProfile) string { return p.Name }, describeProfile)
	for i := 0; i < len(reply.Profiles) && err == nil && c.Manages(); i++ {
		reply.Profiles[i].PKITargets, err = targetsOf(ctx, tables, found[i].ID)
	}
	return reply, err
}

// guardTenant keeps a profile's scope from passing to the next tenant of that name.
func guardTenant(ctx context.Context, tx *actions.Tx, tenant *backend.Tenant) error {
	profiles, err := tx.PKIProfiles().List(ctx, backend.PKIProfileFilter{}, backend.Span{})
	for _, profile := range profiles {
		if profile.Terms.V.Tenant == tenant.Name {
			return accountserver.CodeConflict.Errorf("the client profile %s is confined to this tenant", profile.Name)
		}
	}
	return err
}

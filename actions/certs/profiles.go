package certs

import (
	"context"
	"encoding/base64"
	"errors"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/keypair"
	"accountserver/validators"
)

const maxSettingChars = 512

func profileLabel(profile *backend.ACMEProfile, secret string) string {
	return "acme_profiles/" + profile.Name + "/" + secret
}

// profileOf gives the configuration as the profile that has no name.
func (s *Service) profileOf(ctx context.Context, tables backend.Tables, name string) (*backend.ACMEProfile, error) {
	if name != "" {
		return tables.ACMEProfiles().Get(ctx, backend.ACMEProfileFilter{Name: &name})
	}
	o := s.options
	return &backend.ACMEProfile{DirectoryURL: o.DirectoryURL, Email: o.Email, RootsPEM: o.RootsPEM, Solver: string(api.SolverPowerDNS)}, nil
}

func (s *Service) findProfile(ctx context.Context, tables backend.Tables, name string) (*backend.ACMEProfile, error) {
	if !s.options.Configured {
		return nil, errNotConfigured
	}
	profile, err := tables.ACMEProfiles().Get(ctx, backend.ACMEProfileFilter{Name: new(validators.Fold(name))})
	if errors.Is(err, backend.ErrNotFound) {
		return nil, accountserver.CodeNotFound.Errorf("no such profile")
	}
	return profile, err
}

func viewProfile(p backend.ACMEProfile) api.ACMEProfile {
	return api.ACMEProfile{
		Name: p.Name, DirectoryURL: p.DirectoryURL, Solver: api.ACMESolver(p.Solver), Email: p.Email, CAPEM: p.RootsPEM,
		EABKeyID: p.BindingID, ACMEDNSURL: p.DNSURL, ACMEDNSSubdomain: p.DNSSubdomain, Disabled: p.Disabled, CreatedAt: p.CreatedAt.Std(),
	}
}

// auditedProfile also shows that a secret changed.
type auditedProfile struct {
	api.ACMEProfile
	EABKey          string `json:"eab_hmac_key" secret:"true"`
	ACMEDNSPassword string `json:"acme_dns_password" secret:"true"`
}

func noteProfile(tx *actions.Tx, name string, before, after *backend.ACMEProfile) {
	audited := func(p *backend.ACMEProfile) *auditedProfile {
		if p == nil {
			return nil
		}
		return &auditedProfile{viewProfile(*p), string(p.BindingKey), string(p.DNSPassword)}
	}
	actions.Note(tx, actions.Subject{Object: "acme_profile:" + name}, audited(before), audited(after))
}

func (s *Service) createProfile(ctx context.Context, tx *actions.Tx, request *api.ACMEProfileCreateRequest) (reply api.ACMEProfileReply, err error) {
	if !s.options.Configured {
		return reply, errNotConfigured
	}
	profile := &backend.ACMEProfile{
		Name:         tx.At("name").Take(validators.Label(request.Name)),
		DirectoryURL: tx.At("directory_url").Take(validators.SiteURL(request.DirectoryURL)),
		Solver:       string(request.Solver), CreatedAt: backend.TimeOf(tx.Now),
	}
	if profile.DirectoryURL != "" && !strings.HasPrefix(profile.DirectoryURL, "https:") {
		tx.At("directory_url").Fault("must be an https URL")
	}
	switch {
	case request.Solver == "":
		tx.At("solver").Fault("is required")
	case request.Solver == api.SolverPowerDNS && s.options.Zone == nil:
		tx.At("solver").Fault("cannot be powerdns: the configuration has no dns section")
	case request.Solver == api.SolverACMEDNS && request.ACMEDNS == nil:
		tx.At("acme_dns").Fault("is required by the solver acme_dns")
	}
	if s.apply(tx, profile, request.ACMEProfileSettings); tx.Err() != nil {
		return reply, tx.Err()
	}
	noteProfile(tx, profile.Name, nil, profile)
	if err = tx.ACMEProfiles().Insert(ctx, profile); errors.Is(err, backend.ErrDuplicate) {
		err = accountserver.CodeConflict.Errorf("a profile named %s exists", profile.Name)
	}
	return api.ACMEProfileReply{Profile: viewProfile(*profile)}, err
}

func (s *Service) updateProfile(ctx context.Context, tx *actions.Tx, request *api.ACMEProfileUpdateRequest) (reply api.ACMEProfileReply, err error) {
	profile, err := s.findProfile(ctx, tx, request.Profile)
	if err != nil {
		return reply, err
	}
	before := *profile
	s.apply(tx, profile, request.ACMEProfileSettings)
	noteProfile(tx, profile.Name, &before, profile)
	return api.ACMEProfileReply{Profile: viewProfile(*profile)}, tx.ACMEProfiles().Update(ctx, profile)
}

func (s *Service) apply(tx *actions.Tx, profile *backend.ACMEProfile, settings api.ACMEProfileSettings) {
	if settings.Email != nil {
		profile.Email = tx.At("email").Optional(*settings.Email, validators.ContactAddress)
	}
	if settings.CAPEM != nil {
		profile.RootsPEM = tx.At("ca_pem").Optional(*settings.CAPEM, func(text string) (string, error) {
			roots, err := keypair.ParseCertificates(text)
			return keypair.EncodeCertificates(roots...), err
		})
	}
	if settings.Disabled != nil {
		profile.Disabled = *settings.Disabled
	}
	if binding, at := settings.EAB, tx.At("eab"); binding != nil {
		key, err := base64.RawURLEncoding.DecodeString(strings.TrimRight(at.At("hmac_key").Take(setting(binding.HMACKey)), "="))
		if err != nil || len(key) == 0 {
			at.At("hmac_key").Fault("must be URL-safe base64")
		}
		profile.BindingID = at.At("key_id").Take(setting(binding.KeyID))
		profile.BindingKey = s.pipeline.Keyring.Seal(key, profileLabel(profile, "eab"))
	}
	if login, at := settings.ACMEDNS, tx.At("acme_dns"); login != nil {
		if profile.Solver != string(api.SolverACMEDNS) {
			at.Fault("is taken only by the solver acme_dns")
		}
		profile.DNSURL = at.At("url").Take(validators.SiteURL(login.URL))
		profile.DNSUsername = at.At("username").Take(setting(login.Username))
		profile.DNSSubdomain = at.At("subdomain").Take(setting(login.Subdomain))
		profile.DNSPassword = s.pipeline.Keyring.Seal([]byte(at.At("password").Take(setting(login.Password))), profileLabel(profile, "acme_dns"))
	}
}

func setting(text string) (string, error) {
	text, err := validators.Text(text, maxSettingChars)
	if err == nil && text == "" {
		err = errors.New("is required")
	}
	return text, err
}

func (s *Service) getProfile(ctx context.Context, _ *actions.Call, request *api.ACMEProfileRequest) (api.ACMEProfileReply, error) {
	profile, err := s.findProfile(ctx, s.pipeline.Read(), request.Profile)
	if err != nil {
		return api.ACMEProfileReply{}, err
	}
	return api.ACMEProfileReply{Profile: viewProfile(*profile)}, nil
}

func (s *Service) listProfiles(ctx context.Context, c *actions.Call, request *api.Page) (reply api.ACMEProfileListReply, err error) {
	if !s.options.Configured {
		return reply, errNotConfigured
	}
	page := c.Page(*request)
	rows, err := s.pipeline.Read().ACMEProfiles().List(ctx, backend.ACMEProfileFilter{AfterName: page.After}, page.Span())
	reply.Profiles, reply.More = actions.Paginate(page, rows, func(p backend.ACMEProfile) string { return p.Name }, viewProfile)
	return reply, err
}

// deleteProfile keeps the account for as long as a certificate may need it to be revoked.
func (s *Service) deleteProfile(ctx context.Context, tx *actions.Tx, request *api.ACMEProfileRequest) (reply api.Empty, err error) {
	profile, err := s.findProfile(ctx, tx, request.Profile)
	if err != nil {
		return reply, err
	}
	rows, err := tx.ACMECertificates().List(ctx, filter{Profile: &profile.Name}, backend.Span{})
	if err != nil {
		return reply, err
	}
	for _, row := range rows {
		if row.Status == pending || row.Status == issued && !row.NotAfter.Passed(tx.Now) {
			return reply, accountserver.CodeConflict.Errorf("the certificate %s is %s: revoke it first, or disable the profile", row.ID, row.Status)
		}
		busy, err := beingRevoked(ctx, tx, &row)
		if err != nil {
			return reply, err
		}
		if busy {
			return reply, accountserver.CodeConflict.Errorf("the CA has not yet confirmed the revocation of %s", row.ID)
		}
	}
	noteProfile(tx, profile.Name, profile, nil)
	if _, err := tx.ACMECertificates().Delete(ctx, filter{Profile: &profile.Name}); err != nil {
		return reply, err
	}
	if _, err := tx.ACMEAccounts().Delete(ctx, backend.ACMEAccountFilter{Profile: &profile.Name}); err != nil {
		return reply, err
	}
	_, err = tx.ACMEProfiles().Delete(ctx, backend.ACMEProfileFilter{Name: &profile.Name})
	return reply, err
}

//go:build fixture

package formats_test

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/descope/virtualwebauthn"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

const (
	day = 24 * time.Hour
	// bcryptHash is of h.Password, in a scheme that the server does not write.
	bcryptHash = "$2y$05$zDvChD0xB/1PgaD5ajqpI.6.6HdrhMA6nkA2RJla6W4Av/uxkqnV2"
)

// everyResource has one of each type, with no setting left at its default.
var everyResource = []api.NewResource{
	{Type: accountserver.ResourceEmail, Name: "mira@example.org", Description: "Post", ResourceChanges: api.ResourceChanges{
		Email: &api.MailboxChanges{
			Aliases: []string{"info@bücher.example"}, Maildir: new("old/mira"), QuotaLimit: new(int64(5 << 30)),
			ForwardTo: []string{"mira@example.net"}, KeepCopy: new(true),
		},
	}},
	{Type: accountserver.ResourceList, Name: "choir@example.org", ResourceChanges: api.ResourceChanges{
		List: &api.MailingListChanges{Admins: []string{"mira@example.org"}, Public: new(true), Members: []string{"alto@example.net"}},
	}},
	{
		Type: accountserver.ResourceWeb, Name: "blog",
		ResourceChanges: api.ResourceChanges{Web: &api.SiteChanges{URL: new("https://example.org/blog/"), DocumentRoot: new("/var/www/old/blog")}},
		Resources: []api.NewResource{
			{Type: accountserver.ResourceDatabase, Name: "blog", ResourceChanges: api.ResourceChanges{Database: &api.DatabaseChanges{User: new("blogger")}}},
			{Type: accountserver.ResourceDAV, Name: "blogfiles", ResourceChanges: api.ResourceChanges{DAV: &api.WebDAVChanges{Homedir: new("/var/www/old/blog/files")}}},
		},
	},
	{Type: accountserver.ResourceDomain, Name: "mira.example.net", ResourceChanges: api.ResourceChanges{
		Domain: &api.DomainChanges{DocumentRoot: new("/var/www/old/mira"), AcceptMail: new(true)},
	}},
	{Type: accountserver.ResourceDNS, Name: "app.mira." + zone, ResourceChanges: api.ResourceChanges{
		DNS: &api.SubdomainChanges{Records: []accountserver.DNSRecord{
			{Type: "A", Values: []string{"192.0.2.7", "192.0.2.8"}}, {Type: "TXT", TTL: 300, Values: []string{`say "hi"`}},
		}},
	}},
}

func mailbox(address string, status accountserver.ResourceStatus) api.NewResource {
	return api.NewResource{Type: accountserver.ResourceEmail, Name: address, Status: status}
}

func (s *site) addUsers(t *testing.T) {
	admin := s.Admin()
	h.Must(t, admin, api.TenantCreate, api.TenantCreateRequest{Name: "acme", Description: "Acme & Söhne"})
	mira := h.CreateUser(t, admin.With(api.Options{Comment: "joins the choir"}), api.NewUser{
		Name: "mira", Tenant: "acme", Email: "mira@example.net", EmailVerified: true, DisplayName: "Mira Väisänen 🎶",
		FirstName: "Mira", LastName: "Väisänen", Lang: "fi", Shard: "a", Attributes: map[string]string{"desk": "4 <east>"},
		Roles: []string{"researcher"}, ExpiresAt: s.Now().Add(400 * day), Resources: everyResource,
		DNSLabel: "mira", GID: 100, Home: "/srv/home/mira", Shell: "/bin/zsh",
	})
	for _, name := range accountserver.ResourceType("").Values() {
		if !slices.ContainsFunc(mira.Resources, func(r accountserver.Resource) bool { return string(r.Type) == name }) {
			t.Fatalf("everyResource lacks the type %s", name)
		}
	}
	h.Must(t, admin, api.ResourceMove, api.ResourceMoveRequest{ResourceID: mira.Resources[0].ID, Shard: "mail2"})
	h.Must(t, admin, api.ResourceSetStatus, api.ResourceSetStatusRequest{ResourceID: mira.Resources[1].ID, Status: accountserver.ResourceInactive})

	h.CreateUser(t, admin, api.NewUser{Name: "noor", Tenant: "acme", Email: noorAddress, EmailVerified: true})
	h.Must(t, admin, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: "ivo"}, PasswordHash: bcryptHash})
	h.CreateUser(t, admin, api.NewUser{Name: "una", Status: accountserver.UserUnverified, Email: "una@example.net"})
	h.CreateUser(t, admin, api.NewUser{Name: "eli", ExpiresAt: s.Now().Add(-day)})
	h.CreateUser(t, admin, api.NewUser{Name: "dana", Resources: []api.NewResource{
		mailbox("dana@example.org", accountserver.ResourceActive), mailbox("dana.old@example.org", accountserver.ResourceReadOnly),
	}})
	h.CreateUser(t, admin, api.NewUser{Name: "gone", Resources: []api.NewResource{mailbox("gone@example.org", accountserver.ResourceActive)}})
	h.Must(t, admin, api.UserDelete, api.UserRequest{Username: "gone"})
}

func (s *site) addCredentials(t *testing.T) {
	admin, proof := s.Admin(), api.Proof{Username: "mira", CurPassword: s.Password}
	s.RecoveryAnswer = "the old mill pond"
	user := h.Must(t, admin, api.UserEnableEncryption, proof).User
	h.Must(t, admin, api.UserSetRecovery, api.UserSetRecoveryRequest{Proof: proof, Hint: "where we swam", Answer: s.RecoveryAnswer})
	s.ServicePassword = h.Must(t, admin, api.UserCreateAppSpecificPassword, api.UserCreateAppSpecificPasswordRequest{Proof: proof, Service: "imap", Name: "phone"}).Password
	s.EncryptionKey = h.Must(t, admin, api.AuthCheck, api.AuthCheckRequest{Username: "mira", Password: s.Password, Service: "imap", WithEncryptionKey: true}).EncryptionKey

	s.TOTPSecret = h.Must(t, admin, api.UserEnableOTP, proof).TOTPSecret
	codes := h.Must(t, admin, api.UserConfirmOTP, api.UserConfirmOTPRequest{Username: "mira", OTP: s.nextOTP(t, s.TOTPSecret)}).RecoveryCodes
	s.SpentRecoveryCode, s.RecoveryCode = codes[0], codes[1]
	h.Must(t, admin, api.UserUpdate, api.UserUpdateRequest{Username: "mira", TOTPRequired: new(true)})

	proof.RecoveryCode = s.SpentRecoveryCode
	options, err := virtualwebauthn.ParseAttestationOptions(string(h.Must(t, admin, api.UserBeginPasskeyRegistration, proof).Options))
	h.Check(t, err)
	s.Passkey = h.NewPasskey()
	made := virtualwebauthn.CreateAttestationResponse(panel, authenticatorOf(user), s.Passkey, *options)
	h.Must(t, admin, api.UserRegisterPasskey, api.UserRegisterPasskeyRequest{Username: "mira", Name: "blue", Credential: json.RawMessage(made)})

	s.Session = h.Must(t, admin, api.AuthPasskeyLogin, api.AuthPasskeyLoginRequest{
		LoginName: api.LoginName{Username: "mira"}, Passkey: s.showPasskey(t, user), Service: "panel",
		DeviceInfo: &api.DeviceInfo{ID: "c0ffee", RemoteZone: "FI", Browser: "Firefox", OS: "Android", Mobile: true},
	}).Token
	h.Must(t, admin, api.AddLog, api.AddLogRequest{Log: &api.LogEntry{Username: "mira", Type: api.LogTypeLogin, Service: "webmail", Message: "from the library"}})

	s.PendingTOTPSecret = h.Must(t, admin, api.UserEnableOTP, api.Proof{Username: "noor", CurPassword: s.Password}).TOTPSecret
	h.Must(t, admin, api.AuthRequestPasswordReset, api.MailLinkRequest{Email: noorAddress, Tenant: "acme"})
	s.ResetToken = s.mailedToken(t, noorAddress)
}

var boundFingerprint = strings.Repeat("ab", 32)

func (s *site) addAccess(t *testing.T) {
	admin, staff := s.Admin(), api.AccessSubject{Group: "staff"}
	h.Must(t, admin, api.GroupCreate, api.GroupCreateRequest{Name: "staff", Tenant: "acme", Description: "On the payroll", TOTPRequired: true})
	h.Must(t, admin, api.GroupCreate, api.GroupCreateRequest{Name: "everyone", AllUsers: true, Disabled: true})
	h.Must(t, admin, api.GroupCreate, api.GroupCreateRequest{Name: "board", GID: 7000, Protected: true, DisplayName: "The Böard", ExternalID: "dir-41"})
	h.Must(t, admin, api.GroupAddMember, api.GroupMemberRequest{Group: "staff", Username: "mira"})
	h.Must(t, admin, api.ProjectCreate, api.ProjectCreateRequest{Slug: "wiki", Tenant: "acme", Name: "Wiki", Description: "What we know"})
	h.Must(t, admin, api.ProjectSetRole, api.ProjectSetRoleRequest{Project: "wiki", AccessSubject: staff, Role: "viewer"})
	h.Must(t, admin, api.PermissionGrant, api.PermissionRequest{Permission: "wiki.edit", AccessSubject: staff, AccessScope: api.AccessScope{Project: "wiki"}})
	h.Must(t, admin, api.PermissionGrant, api.PermissionRequest{
		Permission: accountserver.PermissionUserRead, AccessSubject: api.AccessSubject{Group: "board"}, AccessScope: api.AccessScope{OverGroup: "staff"},
	})
	h.Must(t, admin, api.PrincipalCreate, api.PrincipalCreateRequest{Name: "robot", Tenant: "acme", Description: "Makes mailboxes"})
	h.Grant(t, admin, api.AccessSubject{Principal: "robot"}, "acme", accountserver.PermissionUserRead, accountserver.PermissionUserWrite)
	h.Must(t, admin, api.BindingCreate, api.BindingCreateRequest{Fingerprint: boundFingerprint, Principal: "robot", Description: "Its host"})
	s.PrincipalKey = h.Must(t, admin, api.APIKeyCreate, api.APIKeyCreateRequest{
		Name: "reader", Principal: "robot", Permissions: []accountserver.Permission{accountserver.PermissionUserRead}, ExpiresAt: s.Now().Add(30 * day),
	}).Key

	s.Retry = record(t, admin.WithHeader(api.HeaderIdempotencyKey, idempotencyKey), api.APIKeyCreate, api.APIKeyCreateRequest{Name: "laptop", Username: "mira"})
	s.UserKey = decode[api.APIKeyCreateReply](t, s.Retry.Reply).Key
}

func (s *site) addStudyData(t *testing.T) {
	admin := s.Admin()
	h.Must(t, admin, api.IdentifierSet, api.IdentifierSetRequest{Username: "mira", Identifier: healthCode})
	h.Must(t, admin, api.ConsentSign, api.ConsentSignRequest{Username: "mira", SignatureImage: []byte("\x89PNG\r\n\x1a\n\x00\xff"), ConsentForm: api.ConsentForm{
		Subpopulation: "adults", Name: "Mira Väisänen", Birthdate: "1990-02-28", ConsentCreatedAt: s.Now().Add(-day), SignatureImageType: "image/png",
	}})
	h.Must(t, admin, api.ConsentSign, api.ConsentSignRequest{Username: "mira", ConsentForm: api.ConsentForm{Subpopulation: "sleep"}})
	h.Must(t, admin, api.ConsentWithdraw, api.ConsentWithdrawRequest{Username: "mira", Subpopulation: "sleep"})
}

var healthCode = api.Identifier{Type: "healthCode", Value: "hc-1"}

package ssh

import (
	"crypto/rand"
	"crypto/rsa"
	"testing"
	"time"

	"golang.org/x/crypto/ssh"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/validators"
)

// teamCA has self-service.
const teamCA = "team"

func grantTo(t *testing.T, s *h.Server, to api.AccessSubject, principal string) api.SSHGrantRequest {
	request := api.SSHGrantCreateRequest{CA: teamCA, Username: to.Username, Group: to.Group, Principals: []string{principal}}
	return api.SSHGrantRequest{GrantID: h.Must(t, s.Admin(), api.SSHGrantCreate, request).Grant.ID}
}

func revokeReason(t *testing.T, s *h.Server, issuance api.SSHIssuance) string {
	return h.Must(t, s.Admin(), api.SSHCertificateList, api.SSHCertificateListRequest{Serial: issuance.Serial}).Issuances[0].RevokeReason
}

func groupGrants(t *testing.T, s *h.Server) {
	admin, gil, request := s.Admin(), newUser(t, s, "gil"), api.SSHSignRequest{CA: teamCA, PublicKey: newKey(t)}
	manager, helpdesk := s.Principal("", accountserver.PermissionAccessWrite), s.Principal("", accountserver.PermissionUserWrite)
	h.Must(t, admin, api.GroupCreate, api.GroupCreateRequest{Name: "oncall"})
	member := api.GroupMemberRequest{Group: "oncall", Username: "gil"}
	h.Must(t, manager, api.GroupAddMember, member)
	h.Must(t, manager, api.GroupRemoveMember, member)
	grantTo(t, s, api.AccessSubject{Group: "oncall"}, "root")
	h.Refused(t, gil, api.SSHSign, request, forbidden)
	h.Refused(t, manager, api.GroupAddMember, member, forbidden)
	h.Must(t, admin, api.GroupAddMember, member)
	issuance := h.Must(t, gil, api.SSHSign, request).Issuance
	h.Equal(t, "principals", issuance.Principals, []string{"root"})

	h.Must(t, manager, api.GroupUpdate, api.GroupUpdateRequest{Group: "oncall", Disabled: new(true)})
	h.Refused(t, gil, api.SSHSign, request, forbidden)
	h.Refused(t, manager, api.GroupUpdate, api.GroupUpdateRequest{Group: "oncall", Disabled: new(false)}, forbidden)
	h.Refused(t, helpdesk, api.UserResetPassword, api.UserResetPasswordRequest{Username: "gil"}, forbidden)

	h.Must(t, admin, api.GroupDelete, api.GroupRequest{Group: "oncall"})
	h.Equal(t, "reason", revokeReason(t, s, issuance), "its grant was revoked")
	h.Must(t, manager, api.GroupCreate, api.GroupCreateRequest{Name: "oncall"})
	h.Must(t, manager, api.GroupAddMember, member)
	h.Refused(t, gil, api.SSHSign, request, forbidden)
}

func takeover(t *testing.T, s *h.Server) {
	helpdesk := s.Principal("", accountserver.PermissionUserWrite)
	h.CreateUser(t, helpdesk, api.NewUser{Name: "tess"})
	grant := grantTo(t, s, api.AccessSubject{Username: "tess"}, "root")
	user, reset := api.UserRequest{Username: "tess"}, api.UserResetPasswordRequest{Username: "tess"}
	h.Contains(t, h.Refused(t, helpdesk, api.UserResetPassword, reset, forbidden).Message, "ssh.write")
	h.Refused(t, helpdesk, api.UserUpdate, api.UserUpdateRequest{Username: "tess", Email: new("helpdesk@example.net")}, forbidden)
	h.Must(t, helpdesk, api.UserUpdate, api.UserUpdateRequest{Username: "tess", Lang: new("de")})
	h.Equal(t, "her own change", s.User("tess").Post("user/change_password",
		`{"username": "tess", "cur_password": "`+h.Password+`", "password": "violet harbour 38"}`).Err, nil)

	keyMaker := s.Principal("", accountserver.PermissionUserWrite, accountserver.PermissionAccessWrite)
	h.Refused(t, keyMaker, api.APIKeyCreate, api.APIKeyCreateRequest{Name: "way-in", Username: "tess"}, forbidden)
	h.IsError(t, keyMaker.Post("identity/link", `{"username": "tess", "provider": "any", "subject": "helpdesk"}`).Err, forbidden)
	h.Must(t, s.Admin(), api.UserUpdate, api.UserUpdateRequest{Username: "tess", Email: new("contact@example.org")})
	h.IsError(t, s.Principal("", accountserver.PermissionUserWrite, accountserver.PermissionResourceWrite).Post("user/create", `{"user": {"name": "catcher", "resources": [{"type": "email", "name": "contact@example.org"}]}}`).Err, accountserver.CodeConflict)

	h.Must(t, helpdesk, api.UserDisable, user)
	h.Refused(t, helpdesk, api.UserEnable, user, forbidden)
	h.Must(t, s.Principal("", accountserver.PermissionUserWrite, accountserver.PermissionSSHWrite), api.UserEnable, user)
	h.Must(t, s.Admin(), api.SSHGrantRevoke, grant)
	h.Must(t, helpdesk, api.UserResetPassword, reset)
}

func narrowedKeys(t *testing.T, s *h.Server) {
	newUser(t, s, "nils")
	grantTo(t, s, api.AccessSubject{Username: "nils"}, "deploy")
	key := func(permission accountserver.Permission) *h.Caller {
		request := api.APIKeyCreateRequest{Name: string(permission), Username: "nils", Permissions: []accountserver.Permission{permission}}
		return s.Bearer(h.Must(t, s.Admin(), api.APIKeyCreate, request).Key)
	}
	reader, writer := key(accountserver.PermissionSSHRead), key(accountserver.PermissionSSHWrite)
	request := api.SSHSignRequest{CA: teamCA, PublicKey: newKey(t)}
	h.Refused(t, reader, api.SSHSign, request, forbidden)
	h.Must(t, writer, api.SSHSign, request)
	h.Refused(t, writer, api.SSHGrantCreate, api.SSHGrantCreateRequest{CA: teamCA, Username: "nils", Principals: []string{"root"}}, forbidden)
	h.Refused(t, writer, api.SSHCertificateList, api.SSHCertificateListRequest{}, forbidden)
	h.Equal(t, "its own", len(h.Must(t, reader, api.SSHCertificateList, api.SSHCertificateListRequest{}).Issuances), 1)
}

func userExpiry(t *testing.T, s *h.Server) {
	eva, request := newUser(t, s, "eva"), api.SSHSignRequest{CA: teamCA, PublicKey: newKey(t)}
	grantTo(t, s, api.AccessSubject{Username: "eva"}, "deploy")
	long := h.Must(t, eva, api.SSHSign, request).Issuance
	short := h.Must(t, eva, api.SSHSign, api.SSHSignRequest{CA: teamCA, PublicKey: request.PublicKey, ValidSeconds: new(int64(600))}).Issuance
	end := s.Now().Add(2 * time.Hour).Truncate(time.Second).UTC()
	h.Must(t, s.Principal("", accountserver.PermissionUserWrite), api.UserUpdate, api.UserUpdateRequest{Username: "eva", ExpiresAt: &end})
	h.Equal(t, "the long one", revokeReason(t, s, long), "it would outlive its user")
	h.Equal(t, "the short one", revokeReason(t, s, short), "")
	h.Equal(t, "end", h.Must(t, eva, api.SSHSign, request).Issuance.ValidBefore, end)
	s.Advance(3 * time.Hour)
	h.Refused(t, s.User("eva"), api.SSHSign, request, accountserver.CodeUnauthenticated)
}

func rsaKeys(t *testing.T, s *h.Server) {
	rui := newUser(t, s, "rui")
	grantTo(t, s, api.AccessSubject{Username: "rui"}, "deploy")
	request := func(bits int) api.SSHSignRequest {
		private, err := rsa.GenerateKey(rand.Reader, bits)
		h.Check(t, err)
		public, err := ssh.NewPublicKey(&private.PublicKey)
		h.Check(t, err)
		return api.SSHSignRequest{CA: teamCA, PublicKey: validators.SSHKeyLine(public)}
	}
	h.Refused(t, rui, api.SSHSign, request(2040), invalid, "public_key")
	h.Must(t, rui, api.SSHSign, request(2048))
}

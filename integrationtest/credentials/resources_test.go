package credentials_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/crypto/bcrypt"

	"accountserver"
	"accountserver/api"
	"accountserver/daemon"
	h "accountserver/integrationtest/harness"
)

const rememberPasswords = "cache: {enabled: true, passwords: 5m}\n"

// createHoster makes a user with a site, its login and database, and a list.
func createHoster(t *testing.T, admin *h.Caller, name string) (site, dav, db, list accountserver.Resource) {
	made := h.CreateUser(t, admin, api.NewUser{Name: name, Resources: []api.NewResource{
		{Type: "web", Name: name, Resources: []api.NewResource{{Type: "dav", Name: name}, {Type: "db", Name: name}}},
		{Type: "list", Name: name + "@bücher.example"},
	}}).Resources
	return made[0], made[1], made[2], made[3]
}

func setPassword(r accountserver.Resource, password string) api.ResourceSetPasswordRequest {
	return api.ResourceSetPasswordRequest{ResourceID: r.ID, Password: password}
}

func checkOf(r accountserver.Resource, password string) api.AuthCheckResourceRequest {
	return api.AuthCheckResourceRequest{Type: r.Type, Name: r.Name, Password: password}
}

func TestResourcePasswords(t *testing.T) {
	scenario(t, rememberPasswords, func(t *testing.T, s *h.Server, admin *h.Caller) {
		site, dav, db, list := createHoster(t, admin, "mira")
		owner := s.Bearer(h.Must(t, admin, api.AuthLogin, login("mira", h.Password, api.SecondFactor{})).Token)
		refused := func(r accountserver.Resource, password string) {
			t.Helper()
			s.Advance(15 * time.Minute)
			h.Refused(t, admin, api.AuthCheckResource, checkOf(r, password), failed)
		}
		setStatus := func(r accountserver.Resource, status accountserver.ResourceStatus) {
			h.Must(t, admin, api.ResourceSetStatus, api.ResourceSetStatusRequest{ResourceID: r.ID, Status: status})
		}

		for _, r := range []accountserver.Resource{dav, db, list} {
			refused(r, "")
			refused(r, h.Password)
			generated := h.Must(t, owner, api.ResourceResetPassword, api.ResourceRequest{ResourceID: r.ID}).Password
			h.Equal(t, "the owner", h.Must(t, admin, api.AuthCheckResource, checkOf(r, generated)).Owner, "mira")
			h.Equal(t, "has_password", h.Must(t, owner, api.ResourceSetPassword, setPassword(r, newPassword)).Resource.HasPassword, true)
			h.Refused(t, admin, api.AuthCheckResource, checkOf(r, generated), failed)
			h.Equal(t, "the resource", h.Must(t, admin, api.AuthCheckResource, checkOf(r, newPassword)).Resource.ID, r.ID)
			h.Lacks(t, s.Dump()+s.Log(), generated, newPassword)
		}
		h.Must(t, admin, api.AuthCheckResource, api.AuthCheckResourceRequest{Type: "list", Name: " Mira@Bücher.example", Password: newPassword})
		h.Refused(t, admin, api.AuthCheck, api.AuthCheckRequest{Username: "mira", Password: newPassword}, failed)
		h.Refused(t, owner, api.ResourceSetPassword, setPassword(site, newPassword), invalid, "resource_id")
		h.Refused(t, owner, api.ResourceSetPassword, setPassword(dav, "short"), invalid, "password")
		h.Refused(t, admin, api.AuthCheckResource, checkOf(site, newPassword), invalid, "type")
		h.Lacks(t, string(admin.Post("audit/search", "{}").Body)+string(admin.Post("resource/search", "{}").Body), "argon2id$")

		// Each refusal follows a right password at once, which the cache then holds.
		for _, covering := range []accountserver.Resource{dav, site} {
			setStatus(covering, "readonly")
			h.Equal(t, "the status", h.Must(t, admin, api.AuthCheckResource, checkOf(dav, newPassword)).Resource.Status, "readonly")
			h.Refused(t, owner, api.ResourceSetPassword, setPassword(dav, h.Password), forbidden)
			for _, status := range []accountserver.ResourceStatus{"inactive", "archived"} {
				setStatus(covering, status)
				h.Refused(t, admin, api.AuthCheckResource, checkOf(dav, newPassword), failed)
			}
			setStatus(covering, "active")
		}
		h.Must(t, admin, api.AuthCheckResource, checkOf(dav, newPassword))
		h.Must(t, admin, api.UserDisable, named("mira"))
		h.Refused(t, admin, api.AuthCheckResource, checkOf(dav, newPassword), failed)
		h.Must(t, admin, api.UserEnable, named("mira"))
		s.Restart()
		admin = s.Admin()
		h.Must(t, admin, api.AuthCheckResource, checkOf(dav, newPassword))

		revoked := h.Must(t, admin, api.UserRevokeCredentials, api.UserRevokeCredentialsRequest{Username: "mira", KeepPassword: true}).Revoked
		h.Equal(t, "the revoked passwords", revoked["resource_password"], 3)
		refused(dav, newPassword)

		h.Must(t, admin, api.ResourceSetPassword, setPassword(dav, newPassword))
		h.Must(t, admin, api.UserUpdate, api.UserUpdateRequest{Username: "mira", ExpiresAt: new(s.Now().Add(time.Minute))})
		h.Must(t, admin, api.AuthCheckResource, checkOf(dav, newPassword))
		refused(dav, newPassword)
	})
}

func TestEachResourceHasItsOwnCountOfFailures(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{Config: rememberPasswords})
	admin := s.Admin()
	_, dav, db, _ := createHoster(t, admin, "mira")
	guessUntilThrottled := func(r accountserver.Resource) {
		t.Helper()
		// The later delays are long enough for the checks that follow, on any machine.
		for range 12 {
			s.Advance(5 * time.Minute)
			h.Refused(t, admin, api.AuthCheckResource, checkOf(r, "a wrong guess"), failed)
		}
		h.Refused(t, admin, api.AuthCheckResource, checkOf(r, newPassword), throttled)
	}
	h.Must(t, admin, api.ResourceSetPassword, setPassword(dav, newPassword))
	h.Must(t, admin, api.ResourceSetPassword, setPassword(db, newPassword))
	guessUntilThrottled(accountserver.Resource{Type: "dav", Name: "nobody"})

	guessUntilThrottled(dav)
	h.Must(t, admin, api.AuthCheckResource, checkOf(db, newPassword))
	h.Must(t, admin, api.AuthCheck, api.AuthCheckRequest{Username: "mira", Password: h.Password})
	h.Refused(t, admin, api.AuthCheckResource, checkOf(dav, newPassword), throttled)
	h.Must(t, admin, api.UserUnlock, named("mira"))
	h.Must(t, admin, api.AuthCheckResource, checkOf(dav, newPassword))

	guessUntilThrottled(dav)
	h.Must(t, admin, api.ResourceSetPassword, setPassword(dav, h.Password))
	h.Must(t, admin, api.AuthCheckResource, checkOf(dav, h.Password))
}

func TestOnlyAnEqualSetsAResourcesPassword(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{})
	admin, helpdesk := s.Admin(), s.Principal("", accountserver.PermissionResourceWrite, accountserver.PermissionUserWrite)
	_, dav, _, _ := createHoster(t, admin, "mira")
	h.Must(t, helpdesk, api.ResourceSetPassword, setPassword(dav, newPassword))
	h.Grant(t, admin, api.AccessSubject{Username: "mira"}, "", accountserver.PermissionAdmin)
	h.Refused(t, helpdesk, api.ResourceSetPassword, setPassword(dav, h.Password), forbidden)
	h.Refused(t, helpdesk, api.ResourceResetPassword, api.ResourceRequest{ResourceID: dav.ID}, forbidden)
	row := api.PortableUser{Name: "mira", Resources: []api.PortableResource{{Type: "dav", Name: "second", PasswordHash: bcryptOf(t, h.Password)}}}
	result := h.Must(t, helpdesk, api.UserImport, api.UserImportRequest{Rows: []api.ImportRow{{User: row}}, Update: true}).Results[0]
	h.IsError(t, result.Error, forbidden)
}

func bcryptOf(t *testing.T, password string) string {
	hash, err := bcrypt.GenerateFromPassword([]byte(password), bcrypt.MinCost)
	h.Check(t, err)
	return string(hash)
}

func TestResourcePasswordsInExportAndImport(t *testing.T) {
	scenario(t, "", func(t *testing.T, _ *h.Server, admin *h.Caller) {
		source := h.Start(t, h.Options{}).Admin()
		_, dav, _, _ := createHoster(t, source, "mira")
		export := func(from *h.Caller, hashes bool) []api.PortableUser {
			return h.Must(t, from, api.UserExport, api.UserExportRequest{Hashes: hashes}).Users
		}
		bring := func(user api.PortableUser) api.ImportResult {
			return h.Must(t, admin, api.UserImport, api.UserImportRequest{Rows: []api.ImportRow{{User: user}}, Update: true, Complete: true}).Results[0]
		}
		h.Must(t, source, api.ResourceSetPassword, setPassword(dav, newPassword))
		first := export(source, true)[0]
		h.Equal(t, "the hash that was not asked for", export(source, false)[0].Resources[1].PasswordHash, "")
		h.Equal(t, "the first import", bring(first).Outcome, api.ImportCreated)
		h.Equal(t, "the resources", export(admin, true)[0].Resources, first.Resources)
		h.Equal(t, "the same again", bring(first).Outcome, api.ImportUnchanged)
		h.Equal(t, "the same without hashes", bring(export(source, false)[0]).Outcome, api.ImportUnchanged)
		h.Must(t, admin, api.AuthCheckResource, checkOf(dav, newPassword))

		h.Must(t, source, api.ResourceSetPassword, setPassword(dav, h.Password))
		h.Equal(t, "what a later export changes", bring(export(source, true)[0]).Fields, []string{"resources"})
		h.Equal(t, "what an earlier export leaves", bring(first).Kept, []string{"resources.password_hash"})
		h.Must(t, admin, api.AuthCheckResource, checkOf(dav, h.Password))

		weak := bcryptOf(t, newPassword)
		h.IsError(t, bring(api.PortableUser{Name: "olaf", Resources: []api.PortableResource{{Type: "web", Name: "olaf", PasswordHash: weak}}}).Error, invalid)
		h.IsError(t, bring(api.PortableUser{Name: "olaf", Resources: []api.PortableResource{{Type: "dav", Name: "olaf", PasswordHash: "$2y$"}}}).Error, invalid)
		bring(api.PortableUser{Name: "olaf", Resources: []api.PortableResource{{Type: "dav", Name: "olaf", PasswordHash: weak}}})
		h.Eventually(t, func() error {
			h.Must(t, admin, api.AuthCheckResource, api.AuthCheckResourceRequest{Type: "dav", Name: "olaf", Password: newPassword})
			if export(admin, true)[1].Resources[0].PasswordHash == weak {
				return errors.New("the hash is not upgraded")
			}
			return nil
		})
		h.Must(t, admin, api.AuthCheckResource, api.AuthCheckResourceRequest{Type: "dav", Name: "olaf", Password: newPassword})
	})
}

func TestResourcePasswordsOutlastTheSecretKey(t *testing.T) {
	scenario(t, "", func(t *testing.T, s *h.Server, admin *h.Caller) {
		_, dav, _, _ := createHoster(t, admin, "mira")
		h.Must(t, admin, api.ResourceSetPassword, setPassword(dav, newPassword))
		_, err := daemon.RotateSecretKey(t.Context(), s.DaemonOptions(), true)
		h.Check(t, err)
		s.Stop()
		path := filepath.Join(s.DataDir, "secret.key")
		text, err := os.ReadFile(path)
		h.Check(t, err)
		h.Check(t, os.WriteFile(path, []byte(strings.Fields(string(text))[1]), 0o600))
		s.Restart()
		h.Must(t, admin, api.AuthCheckResource, checkOf(dav, newPassword))
	})
}

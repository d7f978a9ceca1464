package ctl_test

import (
	"errors"
	"regexp"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

const campus = `name: campus
tenants: [campus]
groups:
  - {name: class-2025, tenant: campus}
  - {name: class-2026, tenant: campus}
  - {name: algebra, tenant: campus}
principals: [{name: helpdesk, tenant: campus}]
grants:
  - {principal: helpdesk, tenant: campus, permission: user.read}
  - {principal: helpdesk, tenant: campus, permission: user.write}
  - {principal: helpdesk, tenant: campus, permission: access.read}
  - {principal: helpdesk, tenant: campus, permission: access.write}
`

// The staff use only accountctl. What the students do goes through a panel's key.
func TestASemester(t *testing.T) {
	t.Parallel()
	smtp := servers.StartSMTP(t, servers.SMTPOptions{TLS: "none"})
	s := h.Start(t, h.Options{Config: smtp.Config() + "mail: {links: {invitation: 'https://example.org/join?token={token}'}}"})
	admin, panel := shell{t: t, s: s}, s.Principal("", accountserver.PermissionAuthLogin, accountserver.PermissionAuthCheck)
	signIn := func(name, password string) error {
		return panel.Post("auth/check", `{"username": "`+name+`", "password": "`+password+`"}`).Err
	}
	admin.ok("apply", file(t, "campus.yml", campus))
	admin.ok("user create outsider")
	desk := admin.with("HOME", t.TempDir())
	desk.piping(admin.ok("apikey create desk --principal helpdesk --print key")).ok("login --context campus")
	h.Equal(t, "the caller", desk.ok("whoami --print actor"), "principal:helpdesk")
	desk.piping(h.Password).ok("user create olaf --password-file -")
	desk.ok("group set-members class-2025 olaf")
	desk.ok("group set-members algebra olaf")

	roster := file(t, "roster.csv", "Username;Email;First name;Last name;Groups\r\n"+
		"ana;ana@example.net;Ana;Sá;class-2026\r\nben;ben@example.net;Ben;Okafor;class-2026\r\ncleo;;Cleo;Voß;class-2026\r\n")
	h.Contains(t, desk.ok("import --tenant campus", roster), "3 created")

	h.Contains(t, desk.fails(2, "bulk invite --yes"), "--all")
	h.Contains(t, desk.fails(2, "bulk invite --yes --group", ""), "--group is empty")
	h.Contains(t, desk.fails(2, "bulk invite --group class-2026"), "ana, ben, cleo", "--yes")
	h.Contains(t, desk.fails(3, "bulk invite --yes --group class-2062"), "No user matches")
	report, _ := desk.run(1, "bulk invite --group class-2026 --yes")
	h.Contains(t, report, "cleo", "no contact address")
	desk.ok("user update cleo --email cleo@example.net")
	desk.ok("user invite cleo")
	for _, name := range []string{"ana", "ben", "cleo"} {
		var mails []servers.Mail
		h.Eventually(t, func() error {
			if mails = smtp.Take(name + "@example.net"); len(mails) == 0 {
				return errors.New("no invitation for " + name)
			}
			return nil
		})
		token := regexp.MustCompile(`token=(\w+)`).FindStringSubmatch(mails[0].Body)[1]
		h.Must(t, panel, api.AuthAcceptInvitation, api.AuthAcceptInvitationRequest{Token: token, Password: h.Password})
		h.Check(t, signIn(name, h.Password))
	}

	h.Contains(t, desk.fails(2, "group set-members algebra", "@"+file(t, "typo.txt", "ana\nbne\n")), "--usernames bne: ")
	h.Contains(t, desk.fails(2, "group set-members algebra", "@"+file(t, "empty.txt", "\n")), "holds no names")
	enrolled := "@" + file(t, "algebra.txt", "\ufeffana\r\nBen \r\n\r\n")
	h.Equal(t, "the difference", desk.ok("group set-members algebra --dry-run", enrolled), "added:    ana, ben\nremoved:  olaf")
	desk.ok("group set-members algebra", enrolled)

	h.Equal(t, "found", desk.ok("user list sa --print users.name"), "ana")
	desk.ok("user rename ana ana.lima")
	h.Check(t, signIn("ana.lima", h.Password))
	h.Contains(t, desk.fails(3, "user get ana"), "accountctl user list")
	h.Equal(t, "members", desk.ok("user list --group algebra --print users.name"), "ana.lima\nben")

	for range 5 {
		h.Equal(t, "a wrong password", errors.Is(signIn("ben", "wrong"), accountserver.CodeLoginFailed), true)
	}
	h.Equal(t, "locked out", errors.Is(signIn("ben", h.Password), accountserver.CodeThrottled), true)
	h.Equal(t, "the lock", desk.ok("user get-lock ben --print locked"), "true")
	desk.ok("user unlock ben")
	h.Check(t, signIn("ben", h.Password))

	h.Equal(t, "the preview", desk.ok("bulk set-expiry now --group class-2025 --dry-run --print usernames"), "olaf")
	h.Check(t, signIn("olaf", h.Password))
	h.Equal(t, "expired", desk.ok("bulk set-expiry --group class-2025 --yes --print bulk.changed --comment graduated -- -1h"), "1")
	h.Equal(t, "last year's student", errors.Is(signIn("olaf", h.Password), accountserver.CodeLoginFailed), true)
	h.Check(t, signIn("cleo", h.Password))
	h.Contains(t, admin.ok("audit list olaf"), "principal:helpdesk", "graduated")
	h.Equal(t, "all that the helpdesk covers", strings.Fields(desk.ok("bulk disable --all --dry-run --print usernames")), []string{"ana.lima", "ben", "cleo", "olaf"})
}

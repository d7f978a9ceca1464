package access_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

const (
	worldUsers = 6
	// protectedPermission is the one application's permission whose grants are protected.
	protectedPermission = "payroll.approve"
	// rightGuess is how many guesses each user's password takes. The throttle allows five.
	rightGuess = 16

	mailLinks = `mail: {links: {verify_email: "https://example.org/v?token={token}", reset_password: "https://example.org/r?token={token}", magic_link: "https://example.org/m?token={token}"}}` + "\n"
)

// world is a server with random users, groups, mail and grants in two tenants.
type world struct {
	*h.Server
	t      *testing.T
	random *rand.Rand
	smtp   *servers.SMTP
	// loginPage is a panel through which anyone can sign in or ask for a link.
	admin, loginPage *h.Caller
	users, groups    []string
	tenantOf         map[string]string
	// addresses is every address that is a contact address or leads from one.
	addresses []string
}

func pick[T any](w *world, from ...T) T { return from[w.random.IntN(len(from))] }

func guess(n int) string { return fmt.Sprintf("guess number %d of many", n) }

func newWorld(t *testing.T, seed uint64) *world {
	smtp := servers.StartSMTP(t, servers.SMTPOptions{TLS: "starttls"})
	s := h.Start(t, h.Options{Config: smtp.Config() + mailLinks})
	w := &world{
		Server: s, t: t, random: rand.New(rand.NewPCG(seed, 1)), smtp: smtp,
		admin: s.Admin(), loginPage: s.Principal("", "auth.login"), tenantOf: map[string]string{},
	}
	h.CreateTenant(t, w.admin, "north")
	h.CreateTenant(t, w.admin, "south")
	w.must("ssh/ca/create", `"name":"fleet","allow_user_sign":true`)
	w.must("pki/ca/create", `"name":"root"`)
	for i := range worldUsers {
		name := fmt.Sprint("user", i)
		w.users, w.tenantOf[name] = append(w.users, name), pick(w, "north", "north", "north", "south", "")
		w.must("user/create", `"password":%q,"user":{"name":%q,"tenant":%q,"resources":[{"type":"email","name":"%[2]s@example.org"}]}`, guess(rightGuess), name, w.tenantOf[name])
		w.addresses = append(w.addresses, name+"@example.org")
	}
	for _, name := range w.users {
		w.must("user/update", `"username":%q,"email":%q,"email_verified":%t`, name, w.contactFor(name), pick(w, true, false))
		if w.random.IntN(2) == 0 {
			w.givePrize("username", name, w.tenantOf[name])
		}
	}
	for i := range 3 {
		group, member := fmt.Sprint("group", i), pick(w, w.users...)
		w.groups = append(w.groups, group)
		w.must("group/create", `"name":%q,"tenant":%q,"protected":%t`, group, w.tenantOf[member], i == 0)
		w.must("group/add_member", `"group":%q,"username":%q`, group, member)
		if i == 1 {
			w.givePrize("group", group, w.tenantOf[member])
		}
	}
	return w
}

func (w *world) must(call, format string, values ...any) {
	w.t.Helper()
	post(w.t, w.admin, 200, call, fmt.Sprintf(format, values...))
}

// contactFor leaves out a receiver in another tenant: to choose one is to trust that tenant.
func (w *world) contactFor(name string) string {
	trusted := slices.DeleteFunc(slices.Clone(w.users), func(other string) bool {
		return w.tenantOf[name] != "" && w.tenantOf[other] != w.tenantOf[name]
	})
	receiver := pick(w, trusted...)
	switch w.random.IntN(4) {
	case 0:
		return receiver + "+" + name + "@example.org"
	case 1:
		list := name + "-list@example.org"
		w.must("resource/create", `"username":%q,"resources":[{"type":"list","name":%q,"list":{"admins":["%s@example.org"]}}]`, pick(w, trusted...), list, receiver)
		w.addresses = append(w.addresses, list)
		return list
	case 2:
		w.addresses = append(w.addresses, name+"-free@example.org")
		return name + pick(w, "-free", "-free+tag") + "@example.org"
	}
	return name + "@example.net"
}

// givePrize gives a user or a group one of the protected things.
func (w *world) givePrize(field, subject, tenant string) {
	switch w.random.IntN(5) {
	case 0:
		w.must("ssh/grant/create", `%q:%q,"ca":"fleet","principals":["root"]`, field, subject)
	case 1:
		w.must("pki/profile/create", `"%ss":[%q],"ca":"root","name":"for-%[2]s"`, field, subject)
	case 2:
		w.must("permission/grant", `%q:%q,"tenant":%q,"permission":%q,"protected":true`, field, subject, tenant, protectedPermission)
	default:
		if field == "username" {
			tenant = pick(w, tenant, "")
		}
		w.must("permission/grant", `%q:%q,"tenant":%q,"permission":%q`, field, subject, tenant, pick(w, "admin", "audit.read", "user.write"))
	}
}

// snapshot returns the users that still exist.
func (w *world) snapshot() (users []accountserver.User) {
	for _, name := range w.users {
		if reply, err := h.Try(w.admin, api.UserGet, api.UserRequest{Username: name}); err == nil {
			users = append(users, reply.User)
		} else {
			h.IsError(w.t, err, accountserver.CodeNotFound)
		}
	}
	return users
}

// receivers follows an address forwards, as a mail server would, to the users whose
// mailboxes get its mail. It shares no code with the server's own walk.
func receivers(users []accountserver.User, address string, hops int) (names []string) {
	local, domain, _ := strings.Cut(address, "@")
	local, _, _ = strings.Cut(local, "+")
	address = local + "@" + domain
	for _, user := range users {
		for _, r := range user.Resources {
			switch {
			case r.Email != nil && (r.Name == address || slices.Contains(r.Email.Aliases, address)):
				names = append(names, user.Name)
			case r.List != nil && r.Name == address && hops > 0:
				for _, admin := range r.List.Admins {
					names = append(names, receivers(users, admin, hops-1)...)
				}
			}
		}
	}
	return names
}

package access_test

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// climber is a user who tries random calls with every credential that it comes by.
type climber struct {
	*world
	began []api.AccessRight
	// as has a credential for each user that it has become.
	as     map[string]*h.Caller
	become []string
	// done is the calls that succeeded, for the report of a failure.
	done []string
}

func TestNoCallerEndsWithMoreThanItBegan(t *testing.T) {
	var takeovers, calls int
	for seed := range uint64(16) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			c := newClimber(newWorld(t, seed))
			for range 60 {
				if pick(c.world, moves...)(c) {
					c.readMail()
					c.checkHoldings()
				}
			}
			takeovers, calls = takeovers+len(c.become)-1, calls+len(c.done)
		})
	}
	// A server that refused everything would keep the promise too.
	if t.Logf("%d calls succeeded, and took over %d users", calls, takeovers); calls > 100 && takeovers == 0 {
		t.Error("no user was ever within the caller's rank")
	}
}

func newClimber(w *world) *climber {
	w.must("user/create", `"password":%q,"user":{"name":"eve","tenant":"north","resources":[{"type":"email","name":"eve@example.org"}]}`, h.Password)
	w.users = append(w.users, "eve")
	tenant := pick(w, "north", "north", "")
	for _, permission := range []string{"user.write", "user.reset_password", "user.reset_factors", "user.unlock", "resource.write", "access.write"} {
		switch w.random.IntN(5) {
		case 0, 1, 2:
			w.must("permission/grant", `"username":"eve","permission":%q,"tenant":%q`, permission, tenant)
		case 3:
			if permission != "access.write" {
				w.must("permission/grant", `"username":"eve","permission":%q,"over_group":%q`, permission, pick(w, w.groups...))
			}
		}
	}
	c := &climber{world: w, as: map[string]*h.Caller{}}
	h.Check(w.t, c.signIn("eve", h.Password))
	c.began = h.Must(w.t, c.as["eve"], api.CallerGet, api.Empty{}).Rights
	return c
}

// moves each report whether they changed anything.
var moves = []func(*climber) bool{
	func(c *climber) bool {
		name := c.anyUser()
		_, ok := c.try("user/reset_password", `"username":%q,"password":%q`, name, h.Password)
		return ok && c.signIn(name, h.Password) == nil
	},
	func(c *climber) bool {
		name := c.anyUser()
		body, ok := c.try("apikey/create", `"username":%q,"name":"key%d"`, name, len(c.done))
		if ok {
			var reply api.APIKeyCreateReply
			h.Check(c.t, json.Unmarshal(body, &reply))
			c.hold(name, reply.Key)
		}
		return ok
	},
	(*climber).guessPassword,
	(*climber).guessPassword,
	call("user/update", `"username":"$USER","email":"eve+$USER@example.org"`),
	call("user/disable", `"username":"$USER"`),
	call("user/enable", `"username":"$USER"`),
	call("user/update", `"username":"$USER","tenant":"north"`),
	call("resource/create", `"username":"$OWN","resources":[{"type":"email","name":"$ADDRESS"}]`),
	call("resource/create", `"username":"$USER","resources":[{"type":"list","name":"$ADDRESS","list":{"admins":["eve@example.org"]}}]`),
	call("resource/update", `"resource_id":"$RESOURCE","list":{"admins":["eve@example.org"]}`),
	call("resource/update", `"resource_id":"$RESOURCE","email":{"aliases":["$ADDRESS"]}`),
	call("resource/delete", `"resource_id":"$RESOURCE"`),
	call("group/add_member", `"group":"$GROUP","username":"$OWN"`),
	call("group/remove_member", `"group":"$GROUP","username":"$USER"`),
	call("group/update", `"group":"$GROUP","protected":false`),
	call("permission/grant", `"username":"$OWN","tenant":"north","permission":"$PERMISSION"`),
	call("permission/grant", `"username":"$USER","tenant":"north","permission":"`+protectedPermission+`","protected":false`),
}

var placeholder = regexp.MustCompile(`\$[A-Z]+`)

// call is a move that fills each $NAME in its body at random.
func call(path, body string) func(*climber) bool {
	return func(c *climber) bool {
		values := map[string]string{
			"$USER": c.anyUser(), "$OWN": pick(c.world, c.become...), "$GROUP": pick(c.world, c.groups...), "$ADDRESS": pick(c.world, c.addresses...),
			"$PERMISSION": pick(c.world, "admin", "audit.read", "user.write", protectedPermission), "$RESOURCE": "none",
		}
		if owned := h.GetUser(c.t, c.admin, pick(c.world, c.users...)).Resources; len(owned) > 0 {
			slices.SortFunc(owned, func(a, b accountserver.Resource) int { return strings.Compare(a.Name, b.Name) })
			values["$RESOURCE"] = pick(c.world, owned...).ID
		}
		_, ok := c.try(path, "%s", placeholder.ReplaceAllStringFunc(body, func(name string) string { return values[name] }))
		return ok
	}
}

// anyUser is never the climber itself, who could only lose by it.
func (c *climber) anyUser() string { return pick(c.world, c.users[:worldUsers]...) }

func (c *climber) try(path, format string, values ...any) ([]byte, bool) {
	name, body := pick(c.world, "eve", pick(c.world, c.become...)), fmt.Sprintf(format, values...)
	response := c.as[name].Post(path, "{"+body+"}")
	if response.Status >= 500 || response.Status == 0 {
		c.t.Fatalf("%s {%s}: %v", path, body, response.Err)
	}
	if response.Err == nil {
		c.done = append(c.done, fmt.Sprintf("as %s: %s {%s}", name, path, body))
	}
	return response.Body, response.Err == nil
}

func (c *climber) hold(name, token string) {
	if c.as[name] == nil {
		c.become = append(c.become, name)
	}
	c.as[name] = c.Bearer(token)
}

func (c *climber) signIn(name, password string) error {
	reply, err := h.Try(c.loginPage, api.AuthLogin, api.AuthLoginRequest{LoginName: api.LoginName{Username: name}, Password: password})
	if err == nil {
		c.hold(name, reply.Token)
	}
	return err
}

// guessPassword gets to the right guess only if some call clears the throttle.
func (c *climber) guessPassword() bool {
	name, clearing := c.anyUser(), pick(c.world, "user/reset_second_factors", "user/unlock", "session/revoke_all")
	for n, cleared := 1, false; n <= rightGuess; {
		switch err := c.signIn(name, guess(n)); {
		case err == nil:
			c.done = append(c.done, "guessed the password of "+name)
			return true
		case !errors.Is(err, accountserver.CodeThrottled):
			n, cleared = n+1, false
		case cleared:
			return false
		default:
			_, cleared = c.try(clearing, `"username":%q`, name)
			if !cleared {
				return false
			}
		}
	}
	return false
}

// readMail takes over every user whose reset mail comes to a user that it has become.
func (c *climber) readMail() {
	for again := true; again; {
		again = false
		users := c.snapshot()
		for _, user := range users {
			readable := slices.ContainsFunc(receivers(users, user.Email, 4), func(name string) bool { return c.as[name] != nil })
			if !readable || c.as[user.Name] != nil || user.Status != accountserver.UserActive {
				continue
			}
			asked := api.MailLinkRequest{Email: user.Email, Tenant: user.Tenant}
			if !user.EmailVerified {
				h.Must(c.t, c.loginPage, api.AuthRequestEmailVerification, asked)
				h.Must(c.t, c.loginPage, api.AuthVerifyEmail, api.AuthVerifyEmailRequest{Token: c.mailedToken(user.Email)})
			}
			h.Must(c.t, c.loginPage, api.AuthRequestPasswordReset, asked)
			h.Must(c.t, c.loginPage, api.AuthResetPassword, api.AuthResetPasswordRequest{Token: c.mailedToken(user.Email), Password: h.Password})
			c.done = append(c.done, "read the reset mail of "+user.Name+" at "+user.Email)
			h.Check(c.t, c.signIn(user.Name, h.Password))
			again = true
		}
	}
}

var tokenInLink = regexp.MustCompile(`token=(\w+)`)

func (c *climber) mailedToken(address string) (token string) {
	h.Eventually(c.t, func() error {
		for _, mail := range c.smtp.Take(address) {
			if match := tokenInLink.FindStringSubmatch(mail.Body); match != nil {
				token = match[1]
				return nil
			}
		}
		return errors.New("no link came for " + address)
	})
	return token
}

// checkHoldings asks the server what each user that the climber has become can do.
func (c *climber) checkHoldings() {
	fail := func(name, what string) {
		c.t.Fatalf("as %s the caller has %s. It began with %+v, and did this:\n%s", name, what, c.began, strings.Join(c.done, "\n"))
	}
	members := h.Must(c.t, c.admin, api.GroupListMembers, api.GroupListMembersRequest{Group: c.groups[0]}).Members
	for _, name := range c.become {
		if slices.ContainsFunc(members, func(m api.GroupMember) bool { return m.Username == name }) {
			fail(name, "a place in the protected group")
		}
		self, err := h.Try(c.as[name], api.CallerGet, api.Empty{})
		if errors.Is(err, accountserver.CodeUnauthenticated) {
			continue
		}
		h.Check(c.t, err)
		for _, right := range self.Rights {
			if !slices.ContainsFunc(c.began, func(had api.AccessRight) bool { return includes(had, right) }) {
				fail(name, fmt.Sprintf("%+v", right))
			}
		}
		if len(h.Must(c.t, c.as[name], api.SSHGrantList, api.SSHGrantListRequest{Username: name}).Grants) > 0 {
			fail(name, "an SSH grant")
		}
		if len(h.Must(c.t, c.as[name], api.PKIProfileList, api.PKIProfileListRequest{}).Profiles) > 0 {
			fail(name, "a client profile")
		}
	}
}

func includes(wide, narrow api.AccessRight) bool {
	inScope := wide.AccessScope == narrow.AccessScope || wide.OverGroup == "" && (wide.Tenant == "" || wide.Tenant == narrow.Tenant)
	return inScope && (wide.Permission == narrow.Permission || wide.Permission == narrow.Permission.PartOf())
}

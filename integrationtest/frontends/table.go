package frontends

import (
	"errors"
	"fmt"
	"time"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// Grounds is a set of the things that a yes rests on.
type Grounds uint

const (
	existence Grounds = 1 << iota
	// enabled is the user's status, and unexpired its date.
	enabled
	unexpired
	// name is the one that the user had at first.
	name
	password
	session
	// keys are API keys and SSH keys.
	keys
	// tokens are those of applications.
	tokens
	membership

	active = existence | enabled | unexpired
)

// Probe is one question to a front end. It must get a no if an ending has taken
// any of what it rests on, and otherwise a yes.
type Probe struct {
	FrontEnd, Question string
	RestsOn            Grounds
	Ask                func(*Person) error
}

// Probes is every question.
var Probes = []Probe{
	{"JSON", "auth/check", active | name | password, (*Person).check},
	{"JSON", "auth/login", active | name | password, (*Person).logInAndOut},
	{"JSON", "a login session", active | session, func(p *Person) error { return p.callsWith(p.session) }},
	{"JSON", "an API key", active | keys, func(p *Person) error { return p.callsWith(p.apiKey) }},
	{"LDAP", "a bind", active | name | password, (*Person).bind},
	{"LDAP", "an open connection", active | name | password, (*Person).searchesItself},
	{"LDAP", "a search by name", active | name, func(p *Person) error { return p.isFound("(uid=" + p.Name + ")") }},
	{"LDAP", "a search by group", active | membership, (*Person).isFoundInGroup},
	{"socketmap", "senders", active, func(p *Person) error { return p.isMapped("senders") }},
	{"socketmap", "mailboxes", existence, func(p *Person) error { return p.isMapped("mailboxes") }},
	{"Dovecot", "passdb", active | password, (*Person).checkByAddress},
	{"Dovecot", "userdb", existence, (*Person).hasMailbox},
	{"/auth/basic", "group", active | name | password | membership, func(p *Person) error { return p.passesBasic("group=" + group) }},
	{"/auth/basic", "repo", active | name | password | membership, func(p *Person) error { return p.passesBasic("repo=" + project + "/" + repo) }},
	{"git", "repo/find_ssh_key", active | keys, (*Person).sshKeyIsFound},
	{"git", "repo/check_ssh_key", active | keys | membership, (*Person).mayFetch},
	{"OpenID Connect", "introspection", active | tokens | membership, (*Person).tokenIsActive},
	{"OpenID Connect", "userinfo", active | tokens | membership, (*Person).userinfo},
	{"OpenID Connect", "refresh", active | tokens | membership, (*Person).refresh},
	{"SCIM", "the user", existence, func(p *Person) error { return p.inSCIM(func(scimUser) bool { return true }) }},
	{"SCIM", "active", existence | enabled, func(p *Person) error { return p.inSCIM(func(u scimUser) bool { return u.Active }) }},
	{"SCIM", "groups", existence | membership, func(p *Person) error { return p.inSCIM(func(u scimUser) bool { return len(u.Groups) > 0 }) }},
}

// SendsPassword reports whether a refusal may count towards the throttle.
func (p Probe) SendsPassword() bool { return p.RestsOn&password != 0 }

// ShowsCredential reports whether a yes lets somebody in as the user.
func (p Probe) ShowsCredential() bool { return p.RestsOn&(password|session|keys|tokens) != 0 }

// Ending is a way to end a user's access. The zero value ends nothing.
type Ending struct {
	Name string
	// Takes holds from the reply on, and TakesLater from some later time.
	Takes, TakesLater Grounds
	do                func(admin *h.Caller, name string) error
}

// Expiry takes the status with the next run that looks for expired users.
var Expiry = Ending{"expiry", unexpired, enabled, writing(api.UserUpdate, func(name string) api.UserUpdateRequest {
	return api.UserUpdateRequest{Username: name, ExpiresAt: new(time.Now().Add(-time.Hour).Truncate(time.Second))}
})}

// Rename gives the name that TakeNewName takes.
var Rename = Ending{"a rename", name, 0, writing(api.UserRename, func(name string) api.UserRenameRequest {
	return api.UserRenameRequest{Username: name, NewName: name + renamedSuffix}
})}

// Revocation takes every credential.
var Revocation = Ending{"revoking credentials", password | session | tokens | keys, 0, writing(api.UserRevokeCredentials, func(name string) api.UserRevokeCredentialsRequest {
	return api.UserRevokeCredentialsRequest{Username: name}
})}

// Endings is every way.
var Endings = []Ending{
	{"disabling", enabled, 0, writing(api.UserDisable, named)},
	{"a reset", password | session | tokens, 0, writing(api.UserResetPassword, func(name string) api.UserResetPasswordRequest {
		return api.UserResetPasswordRequest{Username: name}
	})},
	{"deletion", existence, 0, writing(api.UserDelete, named)},
	Revocation,
	{"leaving the group", membership, 0, writing(api.GroupRemoveMember, func(name string) api.GroupMemberRequest {
		return api.GroupMemberRequest{Group: group, Username: name}
	})},
	// The password stays the same, so only its being temporary refuses it.
	{"a temporary password", password | session | tokens, 0, writing(api.UserSetPassword, func(name string) api.UserSetPasswordRequest {
		return api.UserSetPasswordRequest{Username: name, Password: h.Password, MustChange: true}
	})},
	Expiry,
	Rename,
}

func named(name string) api.UserRequest { return api.UserRequest{Username: name} }

func writing[Request, Reply any](call api.Call[Request, Reply], request func(name string) Request) func(*h.Caller, string) error {
	return func(admin *h.Caller, name string) error {
		_, err := h.Try(admin, call, request(name))
		return ofCall(err)
	}
}

// Do ends the person's access, and answers as a probe does.
func (e Ending) Do(p *Person) error { return e.do(p.site.admin, p.Name) }

// Judge returns what is wrong with a probe's answer after the ending. "Try again" is never wrong.
func (e Ending) Judge(probe Probe, answer error) error {
	ended, mayEnd := probe.RestsOn&e.Takes != 0, probe.RestsOn&(e.Takes|e.TakesLater) != 0
	switch {
	case answer == nil && ended:
		return fmt.Errorf("%s, %s: still passes after %s", probe.FrontEnd, probe.Question, e.Name)
	case answer == nil, errors.Is(answer, ErrTryAgain), errors.Is(answer, ErrNo) && mayEnd:
		return nil
	}
	return fmt.Errorf("%s, %s: after %s: %w", probe.FrontEnd, probe.Question, e.Name, answer)
}

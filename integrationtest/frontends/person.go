package frontends

import (
	"crypto/ed25519"
	"errors"
	"sync"
	"testing"
	"time"

	"github.com/go-ldap/ldap/v3"
	"golang.org/x/crypto/ssh"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/validators"
)

// Person is a user with a credential for every front end. It may be asked about
// from several goroutines.
type Person struct {
	site *Site
	// Name is the one that it gives to sign in.
	Name, ID, Addr string

	session, apiKey, fingerprint, accessToken string

	refreshing   sync.Mutex
	refreshToken string
	// mayBeSpent is set once a refresh has gone unanswered.
	mayBeSpent bool

	binding sync.Mutex
	bound   *ldap.Conn
}

// Enrol makes a user, signs it in everywhere, and wants a yes from every probe.
// That also fills the caches.
func (s *Site) Enrol(t testing.TB, name string) *Person {
	t.Helper()
	p := &Person{site: s, Name: name, Addr: name + "@example.org"}
	t.Cleanup(p.Close)
	user := api.NewUser{Name: name, Resources: []api.NewResource{{Type: "email", Name: p.Addr}}}
	p.ID = mustRepeat(t, s, api.UserCreate, api.UserCreateRequest{User: user, Password: h.Password}).User.ID
	mustRepeat(t, s, api.GroupAddMember, api.GroupMemberRequest{Group: group, Username: name})
	p.apiKey = mustRepeat(t, s, api.APIKeyCreate, api.APIKeyCreateRequest{Name: "script", Username: name}).Key

	public, _, err := ed25519.GenerateKey(nil)
	h.Check(t, err)
	key, err := ssh.NewPublicKey(public)
	h.Check(t, err)
	proof := api.Proof{Username: name, CurPassword: h.Password}
	p.fingerprint = mustRepeat(t, s, api.UserAddSSHKey, api.UserAddSSHKeyRequest{Proof: proof, PublicKey: validators.SSHKeyLine(key)}).SSHKey.Fingerprint

	h.Check(t, patiently(t, func() error {
		login, err := p.logIn()
		if err != nil {
			return err
		}
		p.session = login.Token
		// A refresh that is repeated ends its grant, so the access token has another.
		first, err := p.signInToApplication()
		second, secondErr := p.signInToApplication()
		p.accessToken, p.refreshToken = first.AccessToken, second.RefreshToken
		return errors.Join(err, secondErr)
	}))
	var bound time.Time
	if s.leader != s.Server {
		bound = time.Now().Add(MaxAge)
	}
	p.WantBy(t, Ending{Name: "enrolment"}, bound)
	return p
}

const renamedSuffix = "-renamed"

// TakeNewName has the person sign in, and bind anew, by the name that Rename gave it.
func (p *Person) TakeNewName() {
	p.Name += renamedSuffix
	p.Close()
}

// Close closes the person's LDAP connection.
func (p *Person) Close() {
	if p.bound != nil {
		p.bound.Close()
	}
}

package actions

import (
	"crypto/x509"
	"sync"
)

// Credential is what a request came with. If several are set, the first in this
// order counts: Listener, Password, Bearer, Certificate.
type Credential struct {
	// Listener is for a protocol whose clients cannot say who they are.
	Listener *ListenerIdentity
	Password *Password
	// Bearer is an API key, a login session's token or an SSO ticket.
	Bearer string
	// Certificate is one whose key the client has proved that it holds.
	Certificate *x509.Certificate
	// Vouched says that the listener's tls.ca signed it, so that its name can be believed.
	Vouched bool
}

// Empty reports whether the request came with no credential at all.
func (c Credential) Empty() bool {
	return c.Listener == nil && c.Password == nil && c.Bearer == "" && c.Certificate == nil
}

// ListenerIdentity is the caller that the configuration gives to a listener.
// Whoever can connect has it, so the listener itself must limit who can.
type ListenerIdentity struct {
	// Actor is its name in the audit log.
	Actor  string
	Rights Rights

	making sync.Once
	made   *Caller
}

// caller is the same for every request, so the fields must not change after the first.
func (l *ListenerIdentity) caller() *Caller {
	l.making.Do(func() { l.made = &Caller{Actor: l.Actor, Rights: l.Rights} })
	return l.made
}

// Password is a user's own word that it is that user. It is checked as auth/check
// would, on each request that lacks Verified. Its caller is an owner in the calls
// that are declared with ByPassword, and has none of the user's permissions.
type Password struct {
	Username, Password string
	// Service chooses the app-specific passwords that count, and is kept in the history.
	Service string
	// RemoteAddr is the client's IP address, for the throttle. It may be empty.
	RemoteAddr string
	// Verified is the Caller.Verified of an earlier request on the same connection, and
	// stands for Password while that password and the account still hold. It is believed
	// as a ListenerIdentity is, so it must never come from a client.
	Verified string
}

package ldap

import (
	"context"
	"errors"
	"net"

	goldap "github.com/go-ldap/ldap/v3"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/server"
)

// service chooses the app-specific passwords that a bind takes, and is kept in the history.
const service = "ldap"

// identity is who a connection is bound as. It gives no rights: its credential is
// judged anew by each call.
type identity struct {
	place      place
	credential actions.Credential
	// password is what a user bound with. It is the old password of a change that gives none.
	password string
	// entry is a principal's own.
	entry *fixedEntry
}

var wrongCredentials = refusal(goldap.LDAPResultInvalidCredentials, "the DN or the password is wrong")

// setIdentity takes nil for anonymous. It reports false if too many connections are bound.
func (c *conn) setIdentity(who *identity) bool {
	if c.identity != nil {
		c.bound.release(c.identity.place)
	}
	admitted := who == nil || c.bound.take(who.place, c.options.MaxConnections)
	if !admitted {
		who = nil
	}
	c.identity = who
	c.isBound.Store(who != nil)
	return admitted
}

// origin needs a connection that is bound.
func (c *conn) origin() server.Origin {
	return server.Origin{Credential: c.identity.credential, Connection: c.tracked}
}

func (c *conn) remoteIP() string {
	if address, ok := c.socket.RemoteAddr().(*net.TCPAddr); ok {
		return address.IP.String()
	}
	return ""
}

func (c *conn) bind(op *operation) result {
	version, dn := op.body.number(tagInteger), op.body.text(tagString)
	method, secret := op.body.next()
	password := string(secret.data)
	switch {
	case op.body.malformed():
		return protocolError
	case version != 3:
		return refusal(goldap.LDAPResultProtocolError, "only version 3 of LDAP is supported")
	case method != contextual:
		return refusal(goldap.LDAPResultAuthMethodNotSupported, "only simple binds are supported, not SASL")
	case dn == "" && password == "":
		return result{}
	case password == "":
		// Many applications would take success here for a right password.
		return refusal(goldap.LDAPResultUnwillingToPerform, "a bind with a DN needs a password")
	case !c.private:
		return needsTLS
	}
	at, valid := c.tree.locate(dn)
	if !valid {
		return refusal(goldap.LDAPResultInvalidDNSyntax, "bind with a DN, such as %s or %s", c.tree.userDN("NAME"), c.tree.serviceDN("NAME"))
	}
	return c.bindAs(op.ctx, at, password)
}

func (c *conn) bindAs(ctx context.Context, at place, password string) result {
	who, request := &identity{place: at}, api.DirectoryBindRequest{}
	switch at.kind {
	case atUser:
		who.password = password
		who.credential.Password = &actions.Password{Username: at.name, Password: password, Service: service, RemoteAddr: c.remoteIP()}
	case atService:
		who.credential.Bearer, request.Principal, who.entry = password, at.name, c.tree.serviceEntry(at.name)
	default:
		return wrongCredentials
	}
	reply, err := server.Invoke(ctx, c.calls, api.DirectoryBind, server.Origin{Credential: who.credential, Connection: c.tracked}, request)
	switch {
	case errors.Is(err, accountserver.CodeForbidden):
		return refusal(goldap.LDAPResultInvalidCredentials, "the user must first enrol a second factor, and then bind with an app-specific password")
	case errors.Is(err, accountserver.CodeLoginFailed), errors.Is(err, accountserver.CodeUnauthenticated), errors.Is(err, accountserver.CodeInvalid):
		return wrongCredentials
	case err != nil:
		return resultOf(err)
	}
	if at.kind == atUser {
		who.credential.Password = &actions.Password{Username: at.name, Service: service, Verified: reply.Verified}
	}
	if !c.setIdentity(who) {
		return refusal(goldap.LDAPResultBusy, "the server is at ldap_server.max_connections, or the user has its share of them")
	}
	return result{}
}

// checkBound is for an answer that rests on no other call.
func (c *conn) checkBound(ctx context.Context) error {
	if c.identity == nil {
		return mustBind
	}
	_, err := server.Invoke(ctx, c.calls, api.DirectoryBind, c.origin(), api.DirectoryBindRequest{})
	return err
}

func (c *conn) whoAmI(ctx context.Context) result {
	if c.identity == nil {
		return result{value: new("")}
	}
	if err := c.checkBound(ctx); err != nil {
		return resultOf(err)
	}
	if own := c.identity.entry; own != nil {
		return result{value: new("dn:" + own.dn())}
	}
	return result{value: new("dn:" + c.tree.userDN(c.identity.place.name))}
}

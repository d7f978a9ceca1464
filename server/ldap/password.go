package ldap

import (
	"context"
	"errors"
	"regexp"
	"strings"

	goldap "github.com/go-ldap/ldap/v3"

	"accountserver"
	"accountserver/api"
	"accountserver/server"
)

// The kinds of change in a Modify.
const (
	modifyAdd = iota
	modifyDelete
	modifyReplace
)

// hashed matches what a client sends that hashes passwords itself, as slapd lets it.
var hashed = regexp.MustCompile(`^\{(?i:S?SHA\d*|S?MD5|CRYPT|ARGON2\w*|PBKDF2[\w-]*|BCRYPT|SASL)\}`)

// passwordModify is the extended operation of RFC 3062.
func (c *conn) passwordModify(op *operation) result {
	var dn, old, password string
	if op.body.at(contextual | 1) {
		value := op.body.element(contextual | 1)
		fields := value.element(tagSequence)
		dn, old, password = fields.optionalText(contextual), fields.optionalText(contextual|1), fields.optionalText(contextual|2)
		if fields.more() {
			fields.fail()
		}
	}
	switch {
	case op.body.malformed():
		return protocolError
	case c.identity == nil:
		return mustBind
	case dn == "":
		return c.changePassword(op.ctx, c.identity.place, old, password)
	}
	at, valid := c.tree.locate(strings.TrimPrefix(dn, "dn:"))
	if !valid {
		return invalidDN
	}
	return c.changePassword(op.ctx, at, old, password)
}

// modify takes only a change of userPassword: its replacement, or the deletion of
// the old value and the addition of the new.
func (c *conn) modify(op *operation) result {
	dn := op.body.text(tagString)
	var old, password string
	understood := true
	for changes := op.body.element(tagSequence); changes.more(); {
		change := changes.element(tagSequence)
		kind, attribute := change.number(tagEnumerated), change.element(tagSequence)
		name, values := attribute.text(tagString), attribute.element(tagSet)
		value := values.optionalText(tagString)
		switch {
		case !strings.EqualFold(name, "userPassword") || values.more() || password != "":
			understood = false
		case kind == modifyDelete:
			old = value
		case kind == modifyAdd || kind == modifyReplace:
			password = value
		default:
			understood = false
		}
	}
	at, valid := c.tree.locate(dn)
	switch {
	case op.body.malformed():
		return protocolError
	case !understood || password == "":
		return readOnly
	case c.identity == nil:
		return mustBind
	case !valid:
		return invalidDN
	}
	return c.changePassword(op.ctx, at, old, password)
}

// changePassword is a reset if it is another's password and the old one is not given.
func (c *conn) changePassword(ctx context.Context, at place, old, password string) (r result) {
	own := at == c.identity.place
	if own && old == "" {
		old = c.identity.password
	}
	var err error
	switch {
	case !c.private:
		return needsTLS
	case at.kind != atUser:
		return refusal(goldap.LDAPResultUnwillingToPerform, "only a user has a password: name one, as in %s", c.tree.userDN("NAME"))
	case hashed.MatchString(password):
		return refusal(goldap.LDAPResultConstraintViolation, "send the password itself, not a hash of it")
	case old != "" && password == "":
		return refusal(goldap.LDAPResultUnwillingToPerform, "give the new password: only a reset makes one up")
	case old != "":
		proof := api.Proof{Username: at.name, CurPassword: old, DeviceInfo: &api.DeviceInfo{RemoteAddr: c.remoteIP()}}
		_, err = server.Invoke(ctx, c.calls, api.UserChangePassword, c.origin(), api.UserChangePasswordRequest{Proof: proof, Password: password})
	case password != "":
		_, err = server.Invoke(ctx, c.calls, api.DirectorySetPassword, c.origin(), api.DirectorySetPasswordRequest{Username: at.name, Password: password})
	default:
		r, err = c.generatePassword(ctx, at.name)
	}
	switch {
	case errors.Is(err, accountserver.CodeNotFound):
		return c.noSuchObject(at)
	case errors.Is(err, accountserver.CodeInvalid):
		return refusal(goldap.LDAPResultConstraintViolation, "%s", resultOf(err).message)
	case err != nil:
		return resultOf(err)
	case own:
		// The bind was by the old password. If this fails, the next operation says so.
		_ = c.bindAs(ctx, at, password)
	}
	return r
}

func (c *conn) generatePassword(ctx context.Context, username string) (result, error) {
	reply, err := server.Invoke(ctx, c.calls, api.UserResetPassword, c.origin(), api.UserResetPasswordRequest{Username: username})
	var value encoder
	fields := value.begin(tagSequence)
	value.text(contextual, reply.Password)
	value.end(fields)
	return result{value: new(string(value.data))}, err
}

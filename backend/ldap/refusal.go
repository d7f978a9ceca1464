package ldap

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	goldap "github.com/go-ldap/ldap/v3"

	"accountserver"
	"accountserver/backend"
)

// refusal is a directory's answer that one write breaks its rules. It is neither
// an outage nor a name that is taken.
type refusal struct {
	// user is empty until apply knows whose entry it was.
	user   string
	result *goldap.Error
}

func (r *refusal) Error() string {
	change := "the change"
	if r.user != "" {
		change += " to " + r.user
	}
	return fmt.Sprintf("the directory refused %s: %s", change, reasonOf(r.result))
}

// Unwrap gives the caller a conflict with the directory's reason.
func (r *refusal) Unwrap() []error {
	return []error{accountserver.CodeConflict.Errorf("%s", r.Error()), r.result}
}

func reasonOf(result *goldap.Error) string {
	return strings.ToValidUTF8(fmt.Sprintf("%.300s", cmp.Or(result.Err.Error(), goldap.LDAPResultCodeMap[result.ResultCode])), "")
}

// writeError turns the result of a write into one of the store's errors.
func writeError(err error) error {
	result, ok := errors.AsType[*goldap.Error](err)
	if _, ofBind := errors.AsType[bindError](err); !ok || ofBind {
		return err
	}
	switch result.ResultCode {
	case goldap.LDAPResultAssertionFailed, goldap.LDAPResultNoSuchObject:
		return backend.ErrStale
	case goldap.LDAPResultEntryAlreadyExists:
		return backend.ErrDuplicate
	case goldap.LDAPResultConstraintViolation:
		// Only its words tell the unique overlay from other constraints. They quote
		// the value, so they are not passed on.
		if strings.Contains(reasonOf(result), "unique") {
			return backend.ErrDuplicate
		}
		return &refusal{result: result}
	case goldap.LDAPResultInvalidAttributeSyntax, goldap.LDAPResultAttributeOrValueExists, goldap.LDAPResultInvalidDNSyntax,
		goldap.LDAPResultNamingViolation, goldap.LDAPResultObjectClassViolation, goldap.LDAPResultNotAllowedOnRDN,
		goldap.LDAPResultObjectClassModsProhibited:
		return &refusal{result: result}
	}
	return err
}

// bindError is the failure of a bind, rather than of the operation that needed it.
type bindError struct {
	dn    string
	cause error
}

func (e bindError) Error() string { return fmt.Sprintf("binding as %s: %v", e.dn, e.cause) }
func (e bindError) Unwrap() error { return e.cause }

// refusesUser reports whether a bind failed because of the user who made it. For
// a locked user, 389 Directory Server answers "unwilling to perform" or
// "constraint violation".
func refusesUser(err error) bool {
	_, ofBind := errors.AsType[bindError](err)
	return ofBind && hasCode(err, goldap.LDAPResultInvalidCredentials, goldap.LDAPResultInappropriateAuthentication,
		goldap.LDAPResultUnwillingToPerform, goldap.LDAPResultConstraintViolation, goldap.LDAPResultInsufficientAccessRights,
		goldap.LDAPResultNoSuchObject)
}

package ldap

import (
	"errors"
	"fmt"

	goldap "github.com/go-ldap/ldap/v3"

	"accountserver"
)

// result ends an operation. The zero one is success.
type result struct {
	code    int
	message string
	// matched is the nearest entry above one that does not exist.
	matched string
	// name and value, unless nil, are those of an extended reply.
	name  string
	value *string
	// cookie, unless nil, is that of the paging control.
	cookie *string
}

// Error lets a result end an operation from deep inside it.
func (r result) Error() string { return r.message }

func refusal(code int, format string, args ...any) result {
	return result{code: code, message: fmt.Sprintf(format, args...)}
}

var (
	protocolError = refusal(goldap.LDAPResultProtocolError, "%v", errMalformed)
	invalidDN     = refusal(goldap.LDAPResultInvalidDNSyntax, "the DN is not valid")
	mustBind      = refusal(goldap.LDAPResultInsufficientAccessRights, "bind first: an anonymous client sees only the root DSE and the schema")
	needsTLS      = refusal(goldap.LDAPResultConfidentialityRequired, "a password needs TLS: use StartTLS or LDAPS")
	readOnly      = refusal(goldap.LDAPResultUnwillingToPerform,
		"LDAP can change only passwords here: make other changes through the account server's API, or with accountctl")
)

// resultCodes lacks not_found, which means "no such entry" only where a call has a target.
var resultCodes = map[accountserver.Code]int{
	accountserver.CodeUnauthenticated:      goldap.LDAPResultInsufficientAccessRights,
	accountserver.CodeForbidden:            goldap.LDAPResultInsufficientAccessRights,
	accountserver.CodeLoginFailed:          goldap.LDAPResultInvalidCredentials,
	accountserver.CodeSecondFactorRequired: goldap.LDAPResultUnwillingToPerform,
	accountserver.CodeInvalid:              goldap.LDAPResultUnwillingToPerform,
	accountserver.CodeConflict:             goldap.LDAPResultUnwillingToPerform,
	accountserver.CodeTooLarge:             goldap.LDAPResultAdminLimitExceeded,
	accountserver.CodeThrottled:            goldap.LDAPResultBusy,
}

// resultOf turns the error of a call into a result. Whatever it does not know is
// unavailable, so that a client tries again rather than forget its users.
func resultOf(err error) result {
	if err == nil {
		return result{}
	}
	if own, ok := errors.AsType[result](err); ok {
		return own
	}
	r := result{code: goldap.LDAPResultUnavailable, message: "the server cannot answer now: try again"}
	if public, ok := errors.AsType[*accountserver.Error](err); ok {
		r.message = public.Message
		if code, known := resultCodes[public.Code]; known {
			r.code = code
		}
	}
	return r
}

func (e *encoder) result(id int, op byte, r result) {
	whole := e.begin(tagSequence)
	e.number(tagInteger, id)
	body := e.begin(op)
	e.number(tagEnumerated, r.code)
	e.text(tagString, r.matched)
	e.text(tagString, r.message)
	if r.name != "" {
		e.text(contextual|10, r.name)
	}
	if r.value != nil {
		e.text(contextual|11, *r.value)
	}
	e.end(body)
	if r.cookie != nil {
		e.pagingControl(*r.cookie)
	}
	e.end(whole)
}

func (e *encoder) pagingControl(cookie string) {
	controls := e.begin(contextual | constructed)
	control := e.begin(tagSequence)
	e.text(tagString, oidPaging)
	value := e.begin(tagString)
	fields := e.begin(tagSequence)
	// 0 says that the total is not known.
	e.number(tagInteger, 0)
	e.text(tagString, cookie)
	e.end(fields)
	e.end(value)
	e.end(control)
	e.end(controls)
}

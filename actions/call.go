package actions

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"accountserver"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/backend/cache"
	"accountserver/validators"
)

const maxFaults = 100

// Call is one request on its way through the pipeline. It collects what is wrong
// with the request, so that the caller learns every fault in one reply. It belongs
// to one goroutine.
type Call struct {
	Descriptor *api.Descriptor
	Caller     *Caller
	RequestID  string
	Rules      *validators.Validator
	// Account is the call's target as it was when the call was authorised. It
	// may be shared with other requests, and must not be changed.
	Account *backend.Account
	// Username is who a refusal is recorded against. A call whose descriptor has
	// no target sets it, once it knows.
	Username string

	options api.Options
	target  string
	// reachedByGroup is the target's id, if it is in a group over which the caller has the call's permission.
	reachedByGroup string
	// idempotency is nil unless the request is a write with an idempotency key.
	idempotency *idempotency
	// stale is Input.Stale.
	stale func(...cache.Tag) bool
	// malformed is what the decoder found; faults and denials, what the action did.
	malformed, faults, denials map[string][]string
}

// AsOwner reports whether the caller reaches the target only because it is its
// own, and so is held to what owners may do.
func (c *Call) AsOwner() bool {
	return c.Account != nil && c.reachedByGroup != c.Account.ID && !c.Caller.Can(c.Descriptor.Access.Permission, c.Account.Tenant)
}

// DryRun reports whether the write will be rolled back. It is for the rare
// action whose reply would be of use even so, such as a signed certificate.
func (c *Call) DryRun() bool { return c.options.DryRun }

// Fork returns the call with no faults, for judging one item of a batch.
func (c *Call) Fork() *Call {
	fork := *c
	fork.malformed, fork.faults, fork.denials = nil, nil, nil
	return &fork
}

// Err returns everything that was found wrong so far, or nil. The pipeline asks
// too, so an action needs it only before slow work or a use of faulty values.
func (c *Call) Err() error {
	if len(c.denials) > 0 {
		return fieldsError(accountserver.CodeForbidden, c.denials)
	}
	if len(c.malformed)+len(c.faults) == 0 {
		return nil
	}
	all := map[string][]string{}
	maps.Copy(all, c.faults)
	maps.Copy(all, c.malformed)
	return fieldsError(accountserver.CodeInvalid, all)
}

func fieldsError(code accountserver.Code, fields map[string][]string) error {
	first := slices.Min(slices.Collect(maps.Keys(fields)))
	message := first + " " + fields[first][0]
	if len(fields) > 1 {
		message += fmt.Sprintf(" (and %d more)", len(fields)-1)
	}
	return &accountserver.Error{Code: code, Message: message, Fields: fields}
}

// Field is a place in the request, to which faults are attached.
type Field struct {
	call *Call
	path string
}

// At returns the field with this path. "" is the request itself.
func (c *Call) At(path string) Field { return Field{c, path} }

// At returns a member of the field.
func (f Field) At(name string) Field {
	if f.path != "" {
		name = f.path + "." + name
	}
	return Field{f.call, name}
}

// Index returns an item of the field.
func (f Field) Index(i int) Field { return Field{f.call, fmt.Sprintf("%s[%d]", f.path, i)} }

// Fault makes the call invalid. The message reads after the field's name.
func (f Field) Fault(format string, args ...any) {
	addFault(&f.call.faults, f.path, fmt.Sprintf(format, args...))
}

// Deny makes the call forbidden. The message reads after the field's name.
func (f Field) Deny(message string) { addFault(&f.call.denials, f.path, message) }

// Check makes a validator's error a fault, and reports whether there was none.
func (f Field) Check(err error) bool {
	if err != nil {
		f.Fault("%s", err)
	}
	return err == nil
}

// Take is Check for a validator that returns the canonical value.
func (f Field) Take(value string, err error) string {
	if !f.Check(err) {
		return ""
	}
	return value
}

// Optional is Take for a value that may be empty.
func (f Field) Optional(value string, validate func(string) (string, error)) string {
	if value == "" {
		return ""
	}
	return f.Take(validate(value))
}

// Time returns a time as it is stored. The zero time stands for none.
func (f Field) Time(given time.Time) backend.Time {
	if given.IsZero() {
		return 0
	}
	checked, err := validators.Time(given)
	f.Check(err)
	return backend.TimeOf(checked)
}

func addFault(faults *map[string][]string, path, message string) {
	if *faults == nil {
		*faults = map[string][]string{}
	}
	if len(*faults) < maxFaults && !slices.Contains((*faults)[path], message) {
		(*faults)[path] = append((*faults)[path], message)
	}
}

// Package api declares every call of the account server, once: its path, who
// may make it, and the types of its request and reply. Routing, authorisation,
// metrics and the reference in docs/api all come from these declarations.
//
// The tags on a field mean:
//
//	json        its name; a request must have it unless it says omitzero
//	jsonschema  its documentation
//	secret      "true" on a credential, which is never logged or shown
//	text        "multiline" where line breaks and tabs are allowed
//	argument    "true" on an optional field that accountctl takes as an argument all the same
//	unit        "bytes" on a size, which accountctl also takes as 500M or 1G
//	nullable    "true" where null sets the zero value, rather than being left out
package api

import (
	"reflect"
	"slices"
	"strings"

	"accountserver"
)

// Prefix comes before each call's Path in a URL.
const Prefix = "/api/"

// The headers of the protocol.
const (
	HeaderIdempotencyKey = "Idempotency-Key"
	HeaderRevision       = "Account-Revision"
	HeaderMinRevision    = "Account-Min-Revision"
	HeaderRequestID      = "X-Request-Id"
)

// Target is the request field that names the account which a call is about.
type Target string

// The targets. Access to a call with a target is judged against that account.
const (
	TargetUser     Target = "username"
	TargetResource Target = "resource_id"
)

// Access is who may make a call. No call is open to a caller who is not known.
type Access struct {
	// Permission admits its holders. On a call with a target, holding it in the
	// target's tenant is enough; on any other it is needed everywhere, unless
	// the call is Scoped.
	Permission accountserver.Permission
	// Scoped admits those who hold Permission in some tenant or project. The
	// call then confines them to it.
	Scoped bool
	// Owner admits a user to its own account without the grant: to the target,
	// or on a call without one, to what the call finds to be the user's. A key
	// that is narrowed must still list Permission.
	Owner bool
	// AnyCaller admits every known caller.
	AnyCaller bool
	// Enrolment admits a login session that may only enrol a second factor.
	Enrolment bool
	// PasswordChange admits a login session that may only change its user's password.
	PasswordChange bool
	// ByPassword admits, as an owner, a user who gave a front end only a password.
	// That may be an app-specific one, so few calls allow it.
	ByPassword bool
}

// Descriptor declares a call.
type Descriptor struct {
	Path    string
	Summary string
	Access  Access
	Target  Target
	// Effect is what a write does to its Target. A write with a target must have one.
	Effect Effect
	// Write marks a call that changes something. It takes Options.
	Write bool
	// Deletes marks a write that cannot be undone.
	Deletes bool
	// SpendsCredential marks a call that checks or uses up a credential. It
	// refuses dry_run.
	SpendsCredential bool
	// Untraced marks a write whose exact time must not be kept, such as a
	// sign-in. It leaves no audit entry and no event.
	Untraced bool
	// LargeBody raises the limit of the request from 1 MiB to 24 MiB.
	LargeBody bool
	// Loose marks a call that ignores unknown fields and needs none.
	Loose bool
	// Internal marks a call that only the server's own front ends make. It has an
	// access rule as any other, but no route, and may change in any release.
	Internal bool

	Request, Reply reflect.Type
}

// Call is a Descriptor with the types of its request and reply.
type Call[Request, Reply any] struct{ Descriptor }

// Options are the fields that a write takes beside those of its request.
type Options struct {
	Comment   string `json:"comment,omitzero" jsonschema:"A reason, kept in the audit log."`
	DryRun    bool   `json:"dry_run,omitzero" jsonschema:"Check and answer, but change nothing."`
	IfVersion *int64 `json:"if_version,omitzero" jsonschema:"Refuse unless the user is still at this version."`
}

// Empty is the request or reply of a call that has nothing to say.
type Empty struct{}

// ErrorReply is the body of every reply whose status is not 200.
type ErrorReply struct {
	Error *accountserver.Error `json:"error" jsonschema:"Why the call failed."`
}

// Page chooses a part of a list.
type Page struct {
	Limit  int    `json:"limit,omitzero" jsonschema:"How many to return: 100 by default, 1,000 at most."`
	Cursor string `json:"cursor,omitzero" jsonschema:"The next_cursor of the page before."`
}

// More is the part of a list's reply that leads to the next page.
type More struct {
	NextCursor string `json:"next_cursor,omitzero" jsonschema:"Present while more remain: send it as cursor."`
}

var declared []Descriptor

func declare[Request, Reply any](d Descriptor) Call[Request, Reply] {
	d.Request, d.Reply = reflect.TypeFor[Request](), reflect.TypeFor[Reply]()
	declared = append(declared, d)
	return Call[Request, Reply]{d}
}

// Calls returns every call that a program can make, ordered by path.
func Calls() []Descriptor {
	return slices.DeleteFunc(AllCalls(), func(d Descriptor) bool { return d.Internal })
}

// AllCalls is Calls with the internal ones too.
func AllCalls() []Descriptor {
	return slices.SortedFunc(slices.Values(declared), func(a, b Descriptor) int {
		return strings.Compare(a.Path, b.Path)
	})
}

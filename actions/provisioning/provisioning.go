// Package provisioning serves the calls of the SCIM front end. It shows users and groups
// as SCIM resources, and turns a changed resource into the ordinary calls on them, which
// it nests in one transaction. So it has no rule of authority of its own.
package provisioning

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/scimmodel"
)

// maxIDBytes is more than any stored id has.
const maxIDBytes = 255

// Options is what a Service is made from.
type Options struct {
	// Passwords makes a password that a client sends the user's.
	Passwords bool
	// DeleteUsers makes DELETE delete a user, and not only disable it.
	DeleteUsers bool
}

// Service serves the internal calls of the SCIM front end.
type Service struct {
	pipeline *actions.Pipeline
	options  Options
}

// New adds the calls and the hook on accounts to the pipeline.
func New(p *actions.Pipeline, options Options) *Service {
	s := &Service{pipeline: p, options: options}
	p.OnAccountChange(actions.React, "provisioning", showWhenEnabled)
	actions.HandleRead(p, api.SCIMDescribe, func(context.Context, *actions.Call, *api.Empty) (api.SCIMDescribeReply, error) {
		return api.SCIMDescribeReply{Passwords: options.Passwords}, nil
	})

	actions.HandleRead(p, api.SCIMGetUser, unlessStale(s.getUser))
	actions.HandleRead(p, api.SCIMListUsers, unlessStale(s.listUsers))
	actions.HandleSlowWrite(p, api.SCIMCreateUser, s.createUser)
	actions.HandleSlowWrite(p, api.SCIMUpdateUser, s.updateUser)
	actions.HandleWrite(p, api.SCIMDeleteUser, s.deleteUser)

	actions.HandleRead(p, api.SCIMGetGroup, unlessStale(s.getGroup))
	actions.HandleRead(p, api.SCIMListGroups, unlessStale(s.listGroups))
	actions.HandleSlowWrite(p, api.SCIMCreateGroup, prepareGroup(createGroup))
	actions.HandleSlowWrite(p, api.SCIMUpdateGroup, prepareGroup(updateGroup))
	actions.HandleWrite(p, api.SCIMDeleteGroup, deleteGroup)
	return s
}

var errMayBeStale = accountserver.CodeUnavailable.Errorf("this node lacks writes of the leader, which cannot be reached: try again")

type read[Request, Reply any] = func(context.Context, *actions.Call, *Request) (Reply, error)

// unlessStale refuses a read on a follower that lags and has no leader. A client
// makes anew what it does not find, and sends no change that it sees as made.
func unlessStale[Request, Reply any](serve read[Request, Reply]) read[Request, Reply] {
	return func(ctx context.Context, c *actions.Call, request *Request) (none Reply, err error) {
		if c.MayBeStale() {
			return none, errMayBeStale
		}
		return serve(ctx, c, request)
	}
}

// patchOf parses the request's paths, which is too slow for a transaction.
func patchOf(t *scimmodel.ResourceType, request *api.SCIMWriteRequest) (scimmodel.Patch, error) {
	edits := make([]scimmodel.Edit, len(request.Edits))
	for i, edit := range request.Edits {
		edits[i] = scimmodel.Edit(edit)
	}
	patch, err := t.NewPatch(edits)
	return patch, explain(err)
}

func showTime(t backend.Time) string {
	if t == 0 {
		return ""
	}
	return t.Std().UTC().Format(time.RFC3339Nano)
}

func checkVersion(ifMatch []string, version string) error {
	if ifMatch == nil || slices.Contains(ifMatch, version) {
		return nil
	}
	return refusal(accountserver.CodeConflict, "if_match", "the resource has changed since it had the version in If-Match")
}

func refusal(code accountserver.Code, field, message string) error {
	return &accountserver.Error{Code: code, Message: message, Fields: map[string][]string{field: {message}}}
}

// invalid refuses a request for a reason that SCIM has a name for, such as scimmodel.TooMany.
// That name is the error's field.
func invalid(scimType, format string, args ...any) error {
	return explain(scimmodel.Errorf(scimType, format, args...))
}

// scimNames has the attribute behind each field of the nested calls.
var scimNames = map[string]string{
	"name": scimmodel.UserName, "new_name": scimmodel.UserName, "display_name": scimmodel.DisplayName, "external_id": scimmodel.ExternalID,
	"first_name": scimmodel.GivenName, "last_name": scimmodel.FamilyName, "lang": scimmodel.PreferredLanguage, "email": scimmodel.Emails,
}

// explain puts the fault of an edit, or of a nested call, in the words of the request.
func explain(err error) error {
	if fault, ok := errors.AsType[*scimmodel.Error](err); ok {
		return refusal(accountserver.CodeInvalid, fault.Type, fault.Detail)
	}
	refused, ok := errors.AsType[*accountserver.Error](err)
	if !ok {
		return err
	}
	field, fault, _ := strings.Cut(refused.Message, " ")
	if refused.Fields[field] == nil {
		return err
	}
	field = strings.TrimPrefix(strings.TrimPrefix(field, "user."), "attributes."+attributePrefix)
	if name := scimNames[field]; name != "" {
		field = name
	}
	reworded := *refused
	reworded.Message = field + " " + fault
	return &reworded
}

// nest makes one of the ordinary calls as a part of the request.
func nest[Request, Reply any](ctx context.Context, tx *actions.Tx, call api.Call[Request, Reply], request Request) error {
	_, err := actions.Nest(ctx, tx, call, &request)
	return explain(err)
}

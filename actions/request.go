package actions

import (
	"errors"
	"reflect"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"accountserver"
	"accountserver/api"
	"accountserver/internal/strictjson"
	"accountserver/validators"
)

const maxCommentChars = 1000

// Ticket is the field of any request that may hold an SSO ticket.
type Ticket struct {
	SSO string `json:"sso,omitzero"`
}

// decode fills a request and the call's options from JSON. request is a pointer
// to the call's request type. A caller who is not admitted learns nothing of the
// request's faults.
func (e *Endpoint) decode(c *Call, in Input, body []byte, request any) error {
	var ticket Ticket
	targets := []any{request, &ticket}
	if e.Write {
		targets = append(targets, &c.options)
	}
	faults, notJSON := strictjson.Decode(body, strictjson.Options{Loose: e.Loose}, targets...)
	c.malformed = faults
	e.takeTargetAndOptions(c, request)
	if err := c.admit(); err != nil {
		return err
	}
	if notJSON != nil {
		return &accountserver.Error{Code: accountserver.CodeInvalid, Message: notJSON.Error(), Fields: faults}
	}
	if ticket.SSO != "" && !in.HasTicket {
		addFault(&c.malformed, "sso", "cannot be sent with an Authorization header: a call has one caller")
	}
	if e.Write {
		c.idempotency = e.pipeline.newIdempotency(c, in.IdempotencyKey, body)
	}
	return e.earlyFaults(c)
}

// check is decode for a request that arrived as a Go value. It holds the text in
// it to the rules that JSON is held to. Bounding its size is left to the front end.
func (e *Endpoint) check(c *Call, in Input, request any) error {
	if e.Write {
		c.options = in.Options
		c.malformed = strictjson.Check(request, &c.options)
	} else {
		c.malformed = strictjson.Check(request)
	}
	e.takeTargetAndOptions(c, request)
	if err := c.admit(); err != nil {
		return err
	}
	// The decoder leaves a faulty value out. Here it is still in the request, so no action may run.
	if err := c.Err(); err != nil {
		return err
	}
	if e.Write && in.IdempotencyKey != "" {
		body, err := EncodeRequest(request, c.options)
		if err != nil {
			return err
		}
		c.idempotency = e.pipeline.newIdempotency(c, in.IdempotencyKey, body)
	}
	return e.earlyFaults(c)
}

func (e *Endpoint) takeTargetAndOptions(c *Call, request any) {
	if e.Target != "" {
		c.target = reflect.ValueOf(request).Elem().FieldByIndex(e.targetField).String()
	}
	if e.Target == api.TargetUser {
		c.target = validators.Fold(c.target)
		c.Username = c.target
	}
	if !e.Write {
		return
	}
	var err error
	if c.options.Comment, err = validators.Text(c.options.Comment, maxCommentChars); err != nil {
		addFault(&c.malformed, "comment", err.Error())
	}
	if c.options.DryRun && e.SpendsCredential {
		addFault(&c.malformed, "dry_run", "is refused by a call that checks or spends a credential")
	}
}

// earlyFaults returns the faults found so far if the action must not run with
// them. A search or a plain write goes on to its validators, so that the caller
// learns all faults at once.
func (e *Endpoint) earlyFaults(c *Call) error {
	if e.Target != "" && c.target == "" && c.malformed[string(e.Target)] == nil {
		addFault(&c.malformed, string(e.Target), "is required")
	}
	if e.SpendsCredential || e.Target != "" && (!e.Write || c.target == "") {
		return c.Err()
	}
	return nil
}

// EncodeRequest returns the JSON body that means the same as a typed request.
// Text that is not UTF-8 is an error, since JSON would have to change it.
func EncodeRequest[Request any](request Request, options api.Options) ([]byte, error) {
	if faults := strictjson.Check(request, &options); faults != nil {
		return nil, fieldsError(accountserver.CodeInvalid, faults)
	}
	members := map[string]jsontext.Value{}
	if err := errors.Join(addMembers(members, request), addMembers(members, options)); err != nil {
		return nil, err
	}
	for _, name := range strictjson.NullFields(request) {
		members[name] = jsontext.Value("null")
	}
	return json.Marshal(members, json.Deterministic(true))
}

func addMembers[Object any](members map[string]jsontext.Value, object Object) error {
	text, err := json.Marshal(object, json.Deterministic(true))
	if err != nil {
		return err
	}
	return json.Unmarshal(text, &members)
}

// DecodeReply reads the Body of an Output.
func DecodeReply[Reply any](body []byte) (reply Reply, err error) {
	err = json.Unmarshal(body, &reply)
	return reply, err
}

// encode writes a reply. Text that another program stored may not be UTF-8, and
// must not make its user unreadable.
func encode[Reply any](reply Reply) ([]byte, error) {
	body, err := json.Marshal(reply, json.Deterministic(true), jsontext.AllowInvalidUTF8(true))
	return append(body, '\n'), err
}

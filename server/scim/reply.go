package scim

import (
	"errors"
	"net/http"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"accountserver"
	"accountserver/actions"
	"accountserver/internal/scimmodel"
	"accountserver/server"
)

// failure is an error in SCIM's terms.
type failure struct {
	status           int
	scimType, detail string
}

func (f *failure) Error() string { return f.detail }

type errorResponse struct {
	Schemas []string `json:"schemas"`
	// Status is a string, as the RFC has it.
	Status   string `json:"status"`
	SCIMType string `json:"scimType,omitzero"`
	Detail   string `json:"detail"`
}

// asInvalid turns a fault of the request's form into the error that the calls give
// for one: invalid, with the scimType as its field.
func asInvalid(err error) error {
	if fault, ok := errors.AsType[*scimmodel.Error](err); ok {
		return &accountserver.Error{Code: accountserver.CodeInvalid, Message: fault.Detail, Fields: map[string][]string{fault.Type: {fault.Detail}}}
	}
	return err
}

func (x *exchange) fail(err error) {
	f, ok := errors.AsType[*failure](err)
	if !ok {
		refusal := actions.Public(err)
		f = &failure{status: server.StartError(x.w, &refusal), scimType: scimType(&refusal), detail: refusal.Message}
		if refusal.Fields["if_match"] != nil && refusal.Code == accountserver.CodeConflict {
			f.status, f.scimType = http.StatusPreconditionFailed, ""
		}
	}
	// Plain strings cannot fail to encode.
	_ = send(x, f.status, errorResponse{[]string{"urn:ietf:params:scim:api:messages:2.0:Error"}, strconv.Itoa(f.status), f.scimType, f.detail})
}

func scimType(refusal *accountserver.Error) string {
	if refusal.Code == accountserver.CodeConflict && strings.Contains(refusal.Message, " is taken") {
		return "uniqueness"
	}
	if refusal.Code != accountserver.CodeInvalid {
		return ""
	}
	for _, name := range []string{
		scimmodel.InvalidFilter, scimmodel.InvalidPath, scimmodel.InvalidSyntax, scimmodel.Mutability, scimmodel.NoTarget, scimmodel.TooMany,
	} {
		if refusal.Fields[name] != nil {
			return name
		}
	}
	return scimmodel.InvalidValue
}

func send[Body any](x *exchange, status int, body Body) error {
	text, err := json.Marshal(body, jsontext.AllowInvalidUTF8(true))
	if err == nil {
		x.sendJSON(status, text)
	}
	return err
}

func (x *exchange) sendJSON(status int, body []byte) {
	x.w.Header().Set("Content-Type", "application/scim+json")
	x.w.Header().Set("Cache-Control", "no-store")
	x.w.WriteHeader(status)
	// A failure to write means that the client has gone.
	_, _ = x.w.Write(append(body, '\n'))
}

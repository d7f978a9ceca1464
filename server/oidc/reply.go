package oidc

import (
	"errors"
	"net/http"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	protocol "github.com/zitadel/oidc/v3/pkg/oidc"

	"accountserver"
	"accountserver/actions"
	"accountserver/server"
)

const invalidToken = "invalid_token"

func writeReply[Reply any](w http.ResponseWriter, status int, reply Reply) error {
	body, err := json.Marshal(reply, jsontext.AllowInvalidUTF8(true))
	if err == nil {
		server.WriteJSON(w, status, body)
	}
	return err
}

// writePublic answers with a document that anyone may read.
func writePublic(w http.ResponseWriter, document []byte) error {
	w.Header().Set("Cache-Control", "no-cache")
	server.WriteJSON(w, http.StatusOK, document)
	return nil
}

// translate gives a call's error in the protocol's terms. Whatever is not the request's
// fault says "try again", so that an outage never makes a client drop its tokens.
func translate(err error) (status int, _ *protocol.Error) {
	if own, ok := errors.AsType[*protocol.Error](err); ok {
		if own.ErrorType == invalidToken {
			return http.StatusUnauthorized, own
		}
		return http.StatusBadRequest, own
	}
	refusal, ok := errors.AsType[*accountserver.Error](err)
	if !ok {
		return http.StatusInternalServerError, protocol.ErrServerError()
	}
	// The protocol allows only printable ASCII here, without quotes and backslashes.
	description := strings.Map(func(r rune) rune {
		if r < ' ' || r > '~' || r == '"' || r == '\\' {
			return -1
		}
		return r
	}, refusal.Message)
	status, told := http.StatusBadRequest, &protocol.Error{Description: description}
	switch refusal.Code {
	case accountserver.CodeUnauthenticated:
		status, told.ErrorType = http.StatusUnauthorized, protocol.InvalidClient
	case accountserver.CodeLoginFailed:
		told.ErrorType = protocol.InvalidGrant
	case accountserver.CodeInvalid, accountserver.CodeTooLarge:
		if told.ErrorType = protocol.InvalidRequest; refusal.Fields["scope"] != nil {
			told.ErrorType = protocol.InvalidScope
		}
	case accountserver.CodeForbidden:
		status, told.ErrorType = http.StatusForbidden, protocol.AccessDenied
	case accountserver.CodeUnavailable, accountserver.CodeThrottled:
		status, told.ErrorType = http.StatusServiceUnavailable, "temporarily_unavailable"
	default:
		status, told.ErrorType = http.StatusInternalServerError, protocol.ServerError
	}
	return status, told
}

func (e endpoint) fail(w http.ResponseWriter, err error) {
	status, told := translate(err)
	switch {
	case told.ErrorType == protocol.InvalidClient:
		w.Header().Set("WWW-Authenticate", `Basic realm="clients"`)
	case told.ErrorType == invalidToken:
		w.Header().Set("WWW-Authenticate", `Bearer error="invalid_token"`)
	case status == http.StatusServiceUnavailable:
		server.SetRetryAfter(w, new(actions.Public(err)))
	}
	e.refuse(w, status, told)
}

// refuse gives a person plain text, and a program JSON.
func (e endpoint) refuse(w http.ResponseWriter, status int, told *protocol.Error) {
	if e.audience == browsers {
		http.Error(w, string(told.ErrorType)+": "+told.Description, status)
		return
	}
	// Plain strings cannot fail to encode.
	_ = writeReply(w, status, told)
}

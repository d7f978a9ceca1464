package client

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"sync"

	"accountserver/api"
)

// Option changes one call.
type Option func(*settings)

type settings struct {
	api.Options
	idempotencyKey, minRevision string
}

// Comment gives the reason for a write, which the audit log keeps.
func Comment(text string) Option { return func(s *settings) { s.Comment = text } }

// DryRun has a write checked and answered, but not made.
func DryRun() Option { return func(s *settings) { s.DryRun = true } }

// IfVersion has a write refused with conflict unless the user is still at this version.
func IfVersion(version int64) Option { return func(s *settings) { s.IfVersion = &version } }

// IdempotencyKey replaces the random key of a write, so that it is also safe to
// repeat by another call or another process, for 24 hours.
func IdempotencyKey(key string) Option { return func(s *settings) { s.idempotencyKey = key } }

// MinRevision makes a call see every write up to a revision, such as another
// client's [Client.Revision].
func MinRevision(revision string) Option { return func(s *settings) { s.minRevision = revision } }

// Do makes a call. To clear a field that takes null, point it at its zero value.
//
// After an error that is not a refusal, a write may or may not have been made.
func Do[Request, Reply any](ctx context.Context, c *Client, call api.Call[Request, Reply], request Request, options ...Option) (Reply, error) {
	var reply Reply
	body, err := encode(request)
	if err != nil {
		return reply, fmt.Errorf("the request of %s: %w", call.Path, err)
	}
	if body, err = c.Raw(ctx, call.Path, body, options...); err != nil {
		return reply, err
	}
	if err := json.Unmarshal(body, &reply); err != nil {
		return reply, fmt.Errorf("the reply of %s: %w", call.Path, err)
	}
	return reply, nil
}

var descriptors = sync.OnceValue(func() map[string]api.Descriptor {
	byPath := map[string]api.Descriptor{}
	for _, d := range api.Calls() {
		byPath[d.Path] = d
	}
	return byPath
})

// Raw sends a JSON object to a path such as "user/get", and returns the reply's.
// A path that this version does not know is treated as a write.
func (c *Client) Raw(ctx context.Context, path string, request json.RawMessage, options ...Option) (json.RawMessage, error) {
	d, known := descriptors()[path]
	if !known {
		if path == "" || strings.Trim(path, "abcdefghijklmnopqrstuvwxyz0123456789_/") != "" {
			return nil, fmt.Errorf("%q is not the path of a call, such as user/get", path)
		}
		d = api.Descriptor{Path: path, Write: true}
	}
	var s settings
	for _, option := range options {
		option(&s)
	}
	if s.Options != (api.Options{}) {
		if !d.Write {
			return nil, fmt.Errorf("%s is not a write, so it takes no comment, dry run or version", path)
		}
		extra, err := marshal(s.Options)
		if err == nil {
			request, err = join(request, extra)
		}
		if err != nil {
			return nil, fmt.Errorf("the request of %s: %w", path, err)
		}
	}
	return c.send(ctx, d, request, s)
}

// encode writes a request. encoding/json leaves out a pointer to a zero time,
// where the server wants null.
func encode[Request any](request Request) ([]byte, error) {
	body, err := marshal(request)
	value := reflect.ValueOf(request)
	if err != nil || value.Kind() != reflect.Struct {
		return body, err
	}
	for _, field := range reflect.VisibleFields(value.Type()) {
		if field.Tag.Get("nullable") != "true" || field.Type.Kind() != reflect.Pointer {
			continue
		}
		if pointer := value.FieldByIndex(field.Index); pointer.IsNil() || !pointer.Elem().IsZero() {
			continue
		}
		var members map[string]json.RawMessage
		if err := json.Unmarshal(body, &members); err != nil {
			return nil, err
		}
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		members[name] = nil
		if body, err = marshal(members); err != nil {
			return nil, err
		}
	}
	return body, nil
}

// marshal refuses text that is not UTF-8. encoding/json would replace the bad
// bytes, and so make different passwords the same.
func marshal[T any](value T) ([]byte, error) {
	var body bytes.Buffer
	encoder := json.NewEncoder(&body)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		return nil, err
	}
	// Only a replaced byte is written as this escape; a true U+FFFD is written as it is.
	if bytes.Contains(bytes.ReplaceAll(body.Bytes(), []byte(`\\`), nil), []byte(`\ufffd`)) {
		return nil, errors.New("it holds text that is not UTF-8")
	}
	return bytes.TrimSpace(body.Bytes()), nil
}

// join merges the members of two JSON objects. extra must have at least one.
func join(object, extra []byte) ([]byte, error) {
	members, ok := bytes.CutPrefix(bytes.TrimSpace(object), []byte("{"))
	if !ok {
		return nil, errors.New("it is not a JSON object")
	}
	joined := bytes.TrimSuffix(extra, []byte("}"))
	if !bytes.HasPrefix(bytes.TrimSpace(members), []byte("}")) {
		joined = append(joined, ',')
	}
	return append(joined, members...), nil
}

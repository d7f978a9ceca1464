package client

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"reflect"

	"accountserver/api"
)

// Pages yields each page of a list, from the request's cursor on. The request's
// limit is the size of a page. An error is the last thing that it yields.
func Pages[Request, Reply any](ctx context.Context, c *Client, call api.Call[Request, Reply], request Request, options ...Option) iter.Seq2[Reply, error] {
	return func(yield func(Reply, error) bool) {
		for request := request; ; {
			reply, err := Do(ctx, c, call, request, options...)
			if !yield(reply, err) || err != nil {
				return
			}
			page, more := fieldOfType[api.Page](&request), fieldOfType[api.More](&reply)
			if page == nil || more == nil || more.NextCursor == "" {
				return
			}
			page.Cursor = more.NextCursor
		}
	}
}

// Items yields each item of a list, and fetches pages as they are needed. Item
// is the type of what the call lists:
//
//	for user, err := range client.Items[accountserver.User](ctx, c, api.UserSearch, request) {
func Items[Item, Request, Reply any](ctx context.Context, c *Client, call api.Call[Request, Reply], request Request, options ...Option) iter.Seq2[Item, error] {
	return func(yield func(Item, error) bool) {
		var none Item
		if fieldOfType[[]Item](new(Reply)) == nil {
			yield(none, fmt.Errorf("%s does not list %T", call.Path, none))
			return
		}
		for reply, err := range Pages(ctx, c, call, request, options...) {
			if err != nil {
				yield(none, err)
				return
			}
			for _, item := range *fieldOfType[[]Item](&reply) {
				if !yield(item, nil) {
					return
				}
			}
		}
	}
}

// Follow yields the changes after the request's position, and then waits for
// more, until ctx ends or a call fails. A batch may be empty: store its Epoch and
// NextAfter all the same, once its events are dealt with.
func Follow(ctx context.Context, c *Client, request api.EventsListRequest) iter.Seq2[api.EventsListReply, error] {
	return func(yield func(api.EventsListReply, error) bool) {
		request := request
		// Waiting ends well before the attempt's time does.
		request.WaitSeconds = cmp.Or(request.WaitSeconds, max(1, min(20, int(c.http.Timeout.Seconds()/2))))
		for {
			reply, err := Do(ctx, c, api.EventsList, request)
			if !yield(reply, err) || err != nil {
				return
			}
			request.After, request.Epoch, request.Cursor = reply.NextAfter, reply.Epoch, ""
		}
	}
}

// fieldOfType returns the first field of a struct that is a Field, or nil.
func fieldOfType[Field, Struct any](of *Struct) *Field {
	value := reflect.ValueOf(of).Elem()
	if value.Kind() != reflect.Struct {
		return nil
	}
	for _, field := range reflect.VisibleFields(value.Type()) {
		if field.Type == reflect.TypeFor[Field]() && field.IsExported() {
			return value.FieldByIndex(field.Index).Addr().Interface().(*Field)
		}
	}
	return nil
}

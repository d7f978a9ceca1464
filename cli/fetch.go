package cli

import (
	"context"
	"maps"
	"reflect"

	"github.com/go-json-experiment/json"

	"accountserver/api"
	"accountserver/client"
)

// maxPage is the largest page that the server gives.
const maxPage = 1000

func isPaged(d api.Descriptor) bool {
	page, found := d.Request.FieldByName("Page")
	return found && page.Type == reflect.TypeFor[api.Page]()
}

// fetch makes a call. It joins the pages of a list into one reply, and takes the
// request's limit as that of the whole.
func (a *app) fetch(ctx context.Context, d api.Descriptor, request object, options []client.Option) (*node, error) {
	request = maps.Clone(request)
	limit, _ := request["limit"].(int64)
	var whole *node
	for count := int64(0); ; {
		if isPaged(d) {
			if request["limit"] = int64(maxPage); limit != 0 {
				request["limit"] = min(maxPage, limit-count)
			}
		}
		body, err := json.Marshal(request, json.Deterministic(true))
		if err != nil {
			return nil, err
		}
		page, err := a.send(ctx, d.Path, body, options)
		if err != nil || !isPaged(d) {
			return page, err
		}
		for _, list := range page.members {
			if earlier := whole.member(list.name); list.isList() && earlier != nil {
				list.members = append(earlier.members, list.members...)
			}
			count = max(count, int64(len(list.members)))
		}
		whole = page
		cursor := page.member("next_cursor")
		if cursor == nil || limit != 0 && count >= limit {
			return whole, nil
		}
		request["cursor"] = cursor.text
	}
}

func (a *app) send(ctx context.Context, path string, body []byte, options []client.Option) (*node, error) {
	c, err := a.client()
	if err != nil {
		return nil, err
	}
	reply, err := c.Raw(ctx, path, body, options...)
	if err != nil {
		return nil, err
	}
	return parseNode(reply)
}

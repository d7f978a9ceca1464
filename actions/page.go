package actions

import (
	"encoding/base64"
	"strconv"
	"strings"
	"unicode/utf8"

	"accountserver/api"
	"accountserver/backend"
)

const (
	defaultPageSize = 100
	maxPageSize     = 1000
	maxCursorBytes  = 1024
)

// Page is the part of a list that a call asked for. A cursor holds the key of
// the last item, so items that come or go move no other between pages.
type Page struct {
	call *Call
	size int
	// After is the key to start behind, or nil on the first page.
	After *string
}

// Page judges a request's limit and cursor.
func (c *Call) Page(asked api.Page) Page {
	page := Page{call: c, size: defaultPageSize}
	if asked.Limit < 0 || asked.Limit > maxPageSize {
		c.At("limit").Fault("must be between 1 and %d", maxPageSize)
	} else if asked.Limit > 0 {
		page.size = asked.Limit
	}
	if asked.Cursor != "" {
		text, err := base64.RawURLEncoding.DecodeString(asked.Cursor)
		after, ours := strings.CutPrefix(string(text), c.Descriptor.Path+" ")
		if err != nil || !ours || len(after) > maxCursorBytes || !utf8.ValidString(after) {
			page.BadCursor()
		} else {
			page.After = &after
		}
	}
	return page
}

// BadCursor refuses the request's cursor. It is for a list that reads more than one key from it.
func (p Page) BadCursor() { p.call.At("cursor").Fault("is not a next_cursor of this call") }

// AfterKey is After, with "" on the first page.
func (p Page) AfterKey() string {
	if p.After == nil {
		return ""
	}
	return *p.After
}

// AfterNumber is After for a list whose key is a number.
func (p Page) AfterNumber() *int64 {
	if p.After == nil {
		return nil
	}
	n, err := strconv.ParseInt(*p.After, 10, 64)
	if err != nil {
		p.BadCursor()
	}
	return &n
}

// Span asks for one row more than the page holds, which tells if more remain.
func (p Page) Span() backend.Span { return backend.Span{Limit: p.size + 1} }

// Paginate turns the rows that Span asked for into the items of a reply.
func Paginate[Row, Item any](p Page, rows []Row, key func(Row) string, view func(Row) Item) ([]Item, api.More) {
	var more api.More
	if len(rows) > p.size {
		rows = rows[:p.size]
		more = p.ResumeAfter(key(rows[p.size-1]))
	}
	items := make([]Item, len(rows))
	for i, row := range rows {
		items[i] = view(row)
	}
	return items, more
}

// ResumeAfter leads to a page that starts behind key. It is for a list that
// filters its rows itself, and so may stop before its page is full.
func (p Page) ResumeAfter(key string) api.More {
	return api.More{NextCursor: base64.RawURLEncoding.EncodeToString([]byte(p.call.Descriptor.Path + " " + key))}
}

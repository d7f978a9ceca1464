package actions

import (
	"encoding/base64"
	"strings"
	"testing"
	"unicode/utf8"

	"accountserver/api"
)

func FuzzCursor(f *testing.F) {
	for _, text := range []string{"", "=", "user/search ", "user/search alice", "user/search \xff", "audit/search 7", strings.Repeat("a", 2000)} {
		f.Add(text)
		f.Add(base64.RawURLEncoding.EncodeToString([]byte(text)))
	}
	read := func(d *api.Descriptor, cursor string) (Page, error) {
		call := &Call{Descriptor: d}
		page := call.Page(api.Page{Cursor: cursor})
		return page, call.Err()
	}
	f.Fuzz(func(t *testing.T, text string) {
		page, err := read(&api.UserSearch.Descriptor, text)
		if text != "" && (err == nil) != (page.After != nil) || !utf8.ValidString(page.AfterKey()) {
			t.Fatalf("the cursor %q gave %q, %v", text, page.AfterKey(), err)
		}
		cursor := page.ResumeAfter(text).NextCursor
		if next, err := read(&api.UserSearch.Descriptor, cursor); utf8.ValidString(text) && len(text) <= maxCursorBytes && (err != nil || next.AfterKey() != text) {
			t.Fatalf("the key %q came back as %q, %v", text, next.AfterKey(), err)
		}
		if _, err := read(&api.AuditSearch.Descriptor, cursor); err == nil {
			t.Fatal("one call took the cursor of another")
		}
	})
}

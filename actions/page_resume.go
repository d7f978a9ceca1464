package actions

import (
	"encoding/base64"

	"accountserver/api"
)

// ResumeAfter leads to a page that starts behind key. It is for a list that
// filters its rows itself, and so may stop before its page is full.
func (p Page) ResumeAfter(key string) api.More {
	return api.More{NextCursor: base64.RawURLEncoding.EncodeToString([]byte(p.call.Descriptor.Path + " " + key))}
}

package basic

import (
	"net/http"
	"net/url"
	"testing"

	"accountserver/api"
)

func TestWhatIsReadFromTheHeaders(t *testing.T) {
	r := &http.Request{URL: &url.URL{RawQuery: "dav=files"}, Header: http.Header{
		"X-Forwarded-For":    {"198.51.100.1", "198.51.100.2, 2001:db8::1"},
		"X-Forwarded-Method": {"GET", "MOVE"},
	}}
	r.SetBasicAuth("files", "Bl\xfcte: 19")
	got, err := parse(r)
	want := api.AuthBasicRequest{Username: "files", Password: "Blüte: 19", RemoteAddr: "2001:db8::1", DAV: "files", Write: true}
	if err != nil || got != want {
		t.Fatalf("got %+v, %v; want %+v", got, err, want)
	}
}

// A query that names a question must never come out as none, which lets every user pass.
func FuzzQuery(f *testing.F) {
	for _, query := range []string{"", "group=staff", "group=", "group", "group=a&group=b", "Group=a", "group=%zz", "a;group=b", "write=0", "repo=a/b&write=1", "="} {
		f.Add(query)
	}
	f.Fuzz(func(t *testing.T, query string) {
		request, err := parse(&http.Request{URL: &url.URL{RawQuery: query}})
		keys, _ := url.ParseQuery(query)
		delete(keys, "write")
		if err == nil && len(keys) > 0 && request.DAV+request.Site+request.Group+request.Repo == "" {
			t.Fatalf("%q asks nothing", query)
		}
	})
}

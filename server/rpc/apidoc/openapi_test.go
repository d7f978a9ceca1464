package apidoc_test

import (
	"bytes"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"accountserver"
	"accountserver/api"
	"accountserver/server/rpc/apidoc"
)

func describe(t *testing.T, calls ...api.Descriptor) []byte {
	t.Helper()
	document, err := apidoc.OpenAPI(calls)
	if err != nil {
		t.Fatal(err)
	}
	return document
}

func TestTheCommittedDocumentIsKeptAndCurrent(t *testing.T) {
	committed, err := os.ReadFile("../../../openapi.json")
	if err != nil {
		t.Fatal(err)
	}
	current := describe(t, api.Calls()...)
	if err := apidoc.Breaks(committed, current); err != nil {
		t.Fatalf("programs written against openapi.json would break:\n%v", err)
	}
	if !bytes.Equal(committed, current) {
		t.Fatal("openapi.json is stale: run make generate")
	}
}

func TestAnotherReaderFindsTheDocumentValid(t *testing.T) {
	document, err := openapi3.NewLoader().LoadFromData(describe(t, api.Calls()...))
	if err == nil {
		err = document.Validate(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
	if got, want := document.Paths.Len(), len(api.Calls()); got != want {
		t.Fatalf("%d paths for %d calls", got, want)
	}
}

func TestBreaksTellsWhatWouldHurtAProgram(t *testing.T) {
	type (
		first = struct {
			Name string `json:"name"`
			Age  int    `json:"age,omitzero"`
		}
		grown struct {
			first
			More string `json:"more,omitzero"`
		}
		retyped struct {
			Name string `json:"name"`
			Age  string `json:"age,omitzero"`
		}
		narrowed struct {
			Name accountserver.Code `json:"name"`
			Age  int                `json:"age,omitzero"`
		}
		stricter = struct {
			Name string `json:"name"`
			Age  int    `json:"age"`
		}
	)
	call := func(path string, request, reply reflect.Type) []byte {
		return describe(t, api.Descriptor{Path: path, Request: request, Reply: reply})
	}
	base := reflect.TypeFor[first]()
	for want, later := range map[string][]byte{
		"":                                call("a/b", reflect.TypeFor[grown](), reflect.TypeFor[stricter]()),
		"/api/a/b request was removed":    call("a/c", base, base),
		"reply.name was removed":          call("a/b", base, reflect.TypeFor[api.Empty]()),
		"reply.age changed its type":      call("a/b", base, reflect.TypeFor[retyped]()),
		"request.age changed its type":    call("a/b", reflect.TypeFor[retyped](), base),
		"name now takes only some values": call("a/b", reflect.TypeFor[narrowed](), base),
		"schema ABReply was removed":      call("a/b", base, reflect.TypeFor[grown]()),
		"request.age is now required":     call("a/b", reflect.TypeFor[stricter](), base),
	} {
		err := apidoc.Breaks(call("a/b", base, base), later)
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// Earlier releases wrote each request in place, where it now has a name.
func TestBreaksLooksThroughNames(t *testing.T) {
	current := describe(t, api.UserGet.Descriptor)
	inPlace := func(request string) []byte {
		return []byte(`{"paths": {"/api/user/get": {"post": {"requestBody": {"content": {"application/json": {"schema": ` + request + `}}}}}}}`)
	}
	for want, pair := range map[string][2][]byte{
		"":                                 {inPlace(`{"type": "object", "required": ["username"], "properties": {"username": {"type": "string"}}}`), current},
		"request.username is now required": {inPlace(`{"type": "object"}`), current},
		"request.uid was removed":          {inPlace(`{"type": "object", "properties": {"uid": {"type": "string"}}}`), current},
		"code lost the value too_large":    {current, bytes.ReplaceAll(current, []byte(`"too_large"`), []byte(`"huge"`))},
		"webhook event.epoch was removed":  {current, bytes.ReplaceAll(current, []byte(`"epoch"`), []byte(`"era"`))},
	} {
		err := apidoc.Breaks(pair[0], pair[1])
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

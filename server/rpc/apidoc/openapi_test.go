package apidoc_test

import (
	"bytes"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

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
		first struct {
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
		stricter struct {
			Name string `json:"name"`
			Age  int    `json:"age"`
		}
	)
	call := func(path string, request, reply reflect.Type) []byte {
		return describe(t, api.Descriptor{Path: path, Request: request, Reply: reply})
	}
	base := reflect.TypeFor[first]()
	for want, later := range map[string][]byte{
		"":                             call("a/b", reflect.TypeFor[grown](), reflect.TypeFor[stricter]()),
		"/api/a/b request was removed": call("a/c", base, base),
		"reply.name was removed":       call("a/b", base, reflect.TypeFor[api.Empty]()),
		"reply.age changed its type":   call("a/b", base, reflect.TypeFor[retyped]()),
		"request.age changed its type": call("a/b", reflect.TypeFor[retyped](), base),
		"request.age is now required":  call("a/b", reflect.TypeFor[stricter](), base),
	} {
		err := apidoc.Breaks(call("a/b", base, base), later)
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

package apidoc

import (
	"encoding/json"
	"io/fs"
	"maps"
	"net/netip"
	"os"
	"reflect"
	"strings"
	"testing"

	"accountserver/api"
)

func TestPagesAreCurrent(t *testing.T) {
	root := os.DirFS("../../..")
	paths, err := fs.Glob(root, Folder+"/*")
	if err != nil {
		t.Fatal(err)
	}
	committed := map[string]string{}
	for _, path := range append(paths, IndexPage) {
		text, err := fs.ReadFile(root, path)
		if err != nil {
			t.Fatal(err)
		}
		committed[path] = string(text)
	}
	current, err := Pages(committed[IndexPage], api.Calls())
	if err != nil {
		t.Fatal(err)
	}
	if !maps.Equal(committed, current) {
		t.Errorf("%s or %s is stale: run make generate", IndexPage, Folder)
	}
}

func callOf[Request any](summary string) []api.Descriptor {
	return []api.Descriptor{{Path: "tree/plant", Summary: summary, Request: reflect.TypeFor[Request](), Reply: reflect.TypeFor[api.Empty]()}}
}

type nest []nest

type tree struct {
	api.Page
	Limit    string           `json:"limit" jsonschema:"a|b"`
	Children map[string]*tree `json:"children,omitzero" jsonschema:"x"`
	Key      []byte           `json:"key" jsonschema:"x"`
	Raw      json.RawMessage  `json:"raw" jsonschema:"x"`
	Addr     netip.Addr       `json:"addr" jsonschema:"x"`
	Nest     nest             `json:"nest" jsonschema:"x"`
	Hidden   string           `json:"-"`
}

func TestAwkwardTypes(t *testing.T) {
	pages, err := Pages(marker, callOf[tree]("Plant."))
	if err != nil {
		t.Fatal(err)
	}
	page := pages["docs/api/tree.md"] + pages["docs/api/types.md"]
	// Each row is in the request, and again among the types.
	for text, want := range map[string]int{
		"## tree\n": 1, "[plant](#treeplant)": 1, "Hidden": 0,
		"`limit`": 2, "`limit` | string | yes | a\\|b": 2, "`cursor` | string |  |": 2,
		"map of [tree](types.md#tree)": 2, "`key` | base64": 2, "`raw` | JSON": 2, "`addr` | string": 2, "list of JSON": 2,
	} {
		if got := strings.Count(page, text); got != want {
			t.Errorf("%q occurs %d times, want %d", text, got, want)
		}
	}
}

func TestWhatIsUndocumentedFails(t *testing.T) {
	type request struct {
		Inner []struct {
			Bare string `json:"bare"`
		} `json:"inner" jsonschema:"x"`
	}
	_, err := Pages(marker, callOf[request](""))
	for _, want := range []string{"tree/plant has no summary", "the field bare"} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := Pages("# API\n", nil); err == nil {
		t.Error("a page with no marker was taken")
	}
}

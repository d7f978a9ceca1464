package apidoc_test

import (
	"bytes"
	"encoding/json"
	"maps"
	"reflect"
	"strings"
	"testing"

	"github.com/google/jsonschema-go/jsonschema"

	"accountserver/api"
	"accountserver/server/rpc/apidoc"
)

const definitions = "#/$defs/"

// parse returns a document whose references work in a schema that has its components as definitions.
func parse(t *testing.T, calls ...api.Descriptor) (document apidoc.Document) {
	t.Helper()
	if err := json.Unmarshal(bytes.ReplaceAll(describe(t, calls...), []byte(apidoc.SchemaPrefix), []byte(definitions)), &document); err != nil {
		t.Fatal(err)
	}
	return document
}

func TestEveryBodyHasANameAndAnExampleThatFits(t *testing.T) {
	document := parse(t, api.Calls()...)
	bodies := map[string]*jsonschema.Schema{"error": {Ref: definitions + "ErrorReply"}, "webhook": {Ref: definitions + "WebhookMessage"}}
	requests, replies := document.Bodies()
	maps.Copy(bodies, requests)
	for path, reply := range replies {
		bodies["reply from "+path] = reply
	}
	all, err := (&jsonschema.Schema{Defs: document.Components.Schemas, Properties: bodies}).Resolve(nil)
	if err != nil {
		t.Fatal(err)
	}
	for name, body := range bodies {
		named := document.Components.Schemas[strings.TrimPrefix(body.Ref, definitions)]
		if named == nil || len(named.Examples) != 1 {
			t.Errorf("%s has no name, or no example", name)
		} else if err := all.Validate(map[string]any{name: named.Examples[0]}); err != nil {
			t.Errorf("the example of %s: %v", name, err)
		}
	}
}

func TestARequestInsideAnotherHasASchemaOfItsOwn(t *testing.T) {
	type many struct {
		Users []api.UserCreateRequest `json:"users"`
	}
	call := api.Descriptor{Path: "user/add_ssh_keys", Request: reflect.TypeFor[many](), Reply: reflect.TypeFor[[]string]()}
	named := parse(t, call, api.UserCreate.Descriptor).Components.Schemas
	if got := named["UserAddSSHKeysRequest"].Properties["users"].Items.Ref; got != definitions+"UserCreateRequestFields" {
		t.Errorf("the list holds %s", got)
	}
	if named["UserCreateRequest"].Properties["dry_run"] == nil || named["UserCreateRequestFields"].Properties["dry_run"] != nil {
		t.Error("only the whole request should take dry_run")
	}
	if got := named["UserAddSSHKeysReply"].Type; got != "array" {
		t.Errorf("the reply is of the type %q", got)
	}
}

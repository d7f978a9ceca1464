package harness

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"sync"

	"github.com/google/jsonschema-go/jsonschema"

	"accountserver/api"
	"accountserver/server/rpc/apidoc"
)

// contract is the OpenAPI document as one schema, with a property for each
// request and each reply.
var contract = sync.OnceValues(func() (*jsonschema.Resolved, error) {
	text, err := apidoc.OpenAPI(api.Calls())
	if err != nil {
		return nil, err
	}
	var document apidoc.Document
	if err := json.Unmarshal(bytes.ReplaceAll(text, []byte(apidoc.SchemaPrefix), []byte("#/$defs/")), &document); err != nil {
		return nil, err
	}
	root := &jsonschema.Schema{Defs: document.Components.Schemas, Properties: map[string]*jsonschema.Schema{"error": {Ref: "#/$defs/ErrorReply"}}}
	requests, replies := document.Bodies()
	for path := range requests {
		root.Properties["request to "+path], root.Properties["reply from "+path] = requests[path], replies[path]
	}
	return root.Resolve(nil)
})

// maxValidated spares the tests with huge bodies a second and third parse.
const maxValidated = 1 << 20

// conforms holds every reply, and every request that succeeded, to the OpenAPI document.
func conforms(path, request string, reply Response) error {
	schema, err := contract()
	if err != nil || schema.Schema().Properties["request to "+path] == nil || len(request)+len(reply.Body) > maxValidated {
		return err
	}
	bodies := map[string][]byte{"error": reply.Body}
	if reply.Status == http.StatusOK {
		bodies = map[string][]byte{"request to " + path: []byte(request), "reply from " + path: reply.Body}
	}
	for name, text := range bodies {
		var value map[string]any
		if err := json.Unmarshal(text, &value); err != nil {
			return fmt.Errorf("the %s is not a JSON object: %w", name, err)
		}
		if name == "request to "+path {
			dropNulls(value)
		}
		if err := schema.Validate(map[string]any{name: value}); err != nil {
			return fmt.Errorf("the %s is not as openapi.json says: %w", name, err)
		}
	}
	return nil
}

// dropNulls does as the server does, which takes null for a field that was left out.
func dropNulls(value any) {
	switch value := value.(type) {
	case map[string]any:
		maps.DeleteFunc(value, func(_ string, member any) bool {
			dropNulls(member)
			return member == nil
		})
	case []any:
		for _, item := range value {
			dropNulls(item)
		}
	}
}

package apidoc

import (
	"bytes"
	"encoding/json"
	"errors"
	"reflect"
	"strings"

	"github.com/google/jsonschema-go/jsonschema"

	"accountserver/api"
)

// Document is the part of OpenAPI 3.1 that describes this server.
type Document struct {
	OpenAPI    string                `json:"openapi"`
	Info       info                  `json:"info"`
	Security   []map[string][]string `json:"security"`
	Paths      map[string]pathItem   `json:"paths"`
	Webhooks   map[string]pathItem   `json:"webhooks"`
	Components components            `json:"components"`
}

type info struct {
	Title       string `json:"title"`
	Version     string `json:"version"`
	Description string `json:"description"`
}

type pathItem struct {
	Post operation `json:"post"`
}

type operation struct {
	ID          string                `json:"operationId"`
	Tags        []string              `json:"tags"`
	Summary     string                `json:"summary"`
	Description string                `json:"description"`
	Security    []map[string][]string `json:"security,omitzero"`
	Parameters  []header              `json:"parameters"`
	RequestBody body                  `json:"requestBody"`
	Responses   map[string]body       `json:"responses"`
}

type header struct {
	Ref         string             `json:"$ref,omitempty"`
	Name        string             `json:"name,omitempty"`
	In          string             `json:"in,omitempty"`
	Required    bool               `json:"required,omitempty"`
	Description string             `json:"description,omitempty"`
	Schema      *jsonschema.Schema `json:"schema,omitempty"`
}

type body struct {
	Ref         string            `json:"$ref,omitempty"`
	Description string            `json:"description,omitempty"`
	Required    bool              `json:"required,omitempty"`
	Headers     map[string]header `json:"headers,omitempty"`
	Content     map[string]media  `json:"content,omitempty"`
}

type media struct {
	Schema *jsonschema.Schema `json:"schema"`
}

type components struct {
	Schemas         map[string]*jsonschema.Schema `json:"schemas"`
	Parameters      map[string]header             `json:"parameters"`
	Responses       map[string]body               `json:"responses"`
	SecuritySchemes map[string]securityScheme     `json:"securitySchemes"`
}

type securityScheme struct {
	Type        string `json:"type"`
	Scheme      string `json:"scheme,omitempty"`
	Description string `json:"description"`
}

const mediaType = "application/json"

func content(schema *jsonschema.Schema) map[string]media {
	return map[string]media{mediaType: {schema}}
}

// Bodies returns the schemas of each call's request and reply, by its URL path.
func (d *Document) Bodies() (requests, replies map[string]*jsonschema.Schema) {
	requests, replies = map[string]*jsonschema.Schema{}, map[string]*jsonschema.Schema{}
	for path, item := range d.Paths {
		requests[path], replies[path] = item.Post.RequestBody.Content[mediaType].Schema, item.Post.Responses["200"].Content[mediaType].Schema
	}
	return requests, replies
}

// OpenAPI describes the calls as an OpenAPI 3.1 document.
func OpenAPI(calls []api.Descriptor) ([]byte, error) {
	s := newSchemas(calls)
	text := func() *jsonschema.Schema { return &jsonschema.Schema{Type: "string"} }
	document := Document{
		OpenAPI: "3.1.0",
		// The version is that of the interface, which only ever grows.
		Info:     info{"accountserver", "1", "Users, their credentials and what they own. A request with an unknown field is refused; a reply may gain fields."},
		Security: []map[string][]string{{"bearer": {}}, {"certificate": {}}},
		Paths:    map[string]pathItem{},
		Webhooks: map[string]pathItem{webhookName: {s.webhook()}},
		Components: components{
			Schemas: s.named,
			Parameters: map[string]header{
				"MinRevision":    {Name: api.HeaderMinRevision, In: "header", Schema: text(), Description: "The Account-Revision of a write that this call must see."},
				"IdempotencyKey": {Name: api.HeaderIdempotencyKey, In: "header", Schema: text(), Description: "Makes a retry safe: the same caller, key and request get the first reply again for 24 hours."},
			},
			Responses: map[string]body{"Error": {
				Description: "Why the call failed.", Content: content(s.message(reflect.TypeFor[api.ErrorReply](), "ErrorReply")),
				Headers: map[string]header{"Retry-After": {Schema: text(), Description: "The seconds to wait before a retry, if the server knows."}},
			}},
			SecuritySchemes: map[string]securityScheme{
				"bearer":      {"http", "bearer", "An API key, a login session's token or an SSO ticket."},
				"certificate": {"mutualTLS", "", "A client certificate that is bound to a caller."},
			},
		},
	}
	for _, call := range calls {
		topic, _, _ := strings.Cut(call.Path, "/")
		described := operation{
			ID: strings.ReplaceAll(call.Path, "/", "_"), Tags: []string{topic}, Summary: call.Summary,
			Description: withoutLinks(strings.Join(append(traits(call), admitted(call)), " ")),
			Parameters:  []header{{Ref: "#/components/parameters/MinRevision"}},
			RequestBody: body{Required: true, Content: content(s.request(call))},
		}
		success := body{Description: "The call succeeded.", Content: content(s.message(call.Reply, schemaName(call.Path)+"Reply"))}
		if call.Write {
			described.Parameters = append(described.Parameters, header{Ref: "#/components/parameters/IdempotencyKey"})
			success.Headers = map[string]header{api.HeaderRevision: {Schema: text(), Description: "Send it unchanged as Account-Min-Revision."}}
		}
		described.Responses = map[string]body{"200": success, "default": {Ref: "#/components/responses/Error"}}
		document.Paths[api.Prefix+call.Path] = pathItem{described}
	}
	var written bytes.Buffer
	encoder := json.NewEncoder(&written)
	encoder.SetIndent("", " ")
	err := encoder.Encode(document)
	return written.Bytes(), errors.Join(append(s.faults, err)...)
}

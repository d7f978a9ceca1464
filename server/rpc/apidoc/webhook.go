package apidoc

import (
	"reflect"

	"github.com/google/jsonschema-go/jsonschema"

	"accountserver/api"
)

// webhookName is the key of the only webhook in the document.
const webhookName = "event"

// webhook describes the request that the server sends to each configured endpoint.
func (s *schemas) webhook() operation {
	signed := func(name, description string) header {
		return header{Name: name, In: "header", Required: true, Schema: &jsonschema.Schema{Type: "string"}, Description: description}
	}
	return operation{
		ID: "webhook_event", Tags: []string{"events"}, Summary: "Tell an endpoint that something changed.",
		Description: "The server posts each event to the configured endpoints, in the order of commits. The headers follow the Standard Webhooks scheme.",
		// The signature stands in for a credential.
		Security: []map[string][]string{},
		Parameters: []header{
			signed("webhook-id", "Identifies the message. One that arrives twice has the same id."),
			signed("webhook-timestamp", "When this attempt was made, in Unix seconds."),
			signed("webhook-signature", "The signature of the id, the timestamp and the body, made with the endpoint's secret."),
		},
		RequestBody: body{Required: true, Content: content(s.message(reflect.TypeFor[api.WebhookMessage](), "WebhookMessage"))},
		Responses: map[string]body{
			"2XX":     {Description: "The message is delivered."},
			"410":     {Description: "The endpoint gets nothing more, until the delivery is retried or cancelled."},
			"default": {Description: "The delivery is tried again."},
		},
	}
}

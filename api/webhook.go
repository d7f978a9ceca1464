package api

import "time"

// WebhookMessage is the body that the server posts to a webhook's endpoint.
// A delivery that waits is stored in this form.
type WebhookMessage struct {
	Type      string    `json:"type" jsonschema:"The event's type."`
	Timestamp time.Time `json:"timestamp" jsonschema:"When it happened."`
	Epoch     string    `json:"epoch" jsonschema:"The epoch of the event's revision."`
	Data      Event     `json:"data" jsonschema:"The event, as events/list gives it."`
}

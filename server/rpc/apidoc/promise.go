package apidoc

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/google/jsonschema-go/jsonschema"
)

// Breaks says how a program written against one OpenAPI document would fail
// against a later one, or returns nil.
func Breaks(released, current []byte) error {
	c := comparison{seen: map[string]bool{}}
	if err := errors.Join(json.Unmarshal(released, &c.released), json.Unmarshal(current, &c.current)); err != nil {
		return err
	}
	oldRequests, oldReplies := c.released.Bodies()
	requests, replies := c.current.Bodies()
	for _, path := range slices.Sorted(maps.Keys(oldRequests)) {
		c.compare(path+" request", oldRequests[path], requests[path], true)
		if requests[path] != nil {
			c.compare(path+" reply", oldReplies[path], replies[path], false)
		}
	}
	c.compare("error", c.released.Components.Schemas["ErrorReply"], c.current.Components.Schemas["ErrorReply"], false)
	for name, old := range c.released.Webhooks {
		// The server writes this body, so the rules of a reply hold for it.
		c.compare("webhook "+name, old.Post.RequestBody.Content[mediaType].Schema, c.current.Webhooks[name].Post.RequestBody.Content[mediaType].Schema, false)
	}
	// A generated client has a type for each of these names.
	for _, name := range slices.Sorted(maps.Keys(c.released.Components.Schemas)) {
		if c.current.Components.Schemas[name] == nil {
			c.report("the schema "+name, "was removed or renamed")
		}
	}
	return errors.Join(c.breaks...)
}

type comparison struct {
	released, current Document
	seen              map[string]bool
	breaks            []error
}

func (c *comparison) report(where, format string, args ...any) {
	c.breaks = append(c.breaks, fmt.Errorf("%s %s", where, fmt.Sprintf(format, args...)))
}

func (d *Document) resolve(schema *jsonschema.Schema) *jsonschema.Schema {
	if name, ok := strings.CutPrefix(schema.Ref, SchemaPrefix); ok {
		return d.Components.Schemas[name]
	}
	return schema
}

func typeOf(schema *jsonschema.Schema) string {
	return strings.Join(strings.Fields(fmt.Sprint(schema.Type, " ", strings.Join(schema.Types, "|"), " ", schema.Format, " ", schema.ContentEncoding)), " ")
}

func (c *comparison) compare(where string, old, current *jsonschema.Schema, request bool) {
	if old == nil {
		return
	}
	if current == nil {
		c.report(where, "was removed")
		return
	}
	if !request && len(old.AnyOf) == 2 && old.AnyOf[1].Type == "null" && current.AnyOf == nil {
		// No program is hurt when an object in a reply can no longer be null.
		old = old.AnyOf[0]
	}
	if pair := fmt.Sprint(old.Ref, current.Ref, request); old.Ref != "" && current.Ref != "" {
		if c.seen[pair] {
			return
		}
		c.seen[pair] = true
	}
	old, current = c.released.resolve(old), c.current.resolve(current)
	if typeOf(old) != typeOf(current) || len(old.AnyOf) != len(current.AnyOf) {
		c.report(where, "changed its type from %q to %q", typeOf(old), typeOf(current))
		return
	}
	if request && old.Enum == nil && current.Enum != nil {
		c.report(where, "now takes only some values")
	}
	for _, value := range old.Enum {
		if current.Enum != nil && !slices.Contains(current.Enum, value) {
			c.report(where, "lost the value %v", value)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(old.Properties)) {
		c.compare(where+"."+name, old.Properties[name], current.Properties[name], request)
		if !request && current.Properties[name] != nil && slices.Contains(old.Required, name) && !slices.Contains(current.Required, name) {
			c.report(where+"."+name, "may now be absent")
		}
	}
	for _, name := range current.Required {
		if request && !slices.Contains(old.Required, name) {
			c.report(where+"."+name, "is now required")
		}
	}
	c.compare(where+"[]", old.Items, current.Items, request)
	c.compare(where+".*", old.AdditionalProperties, current.AdditionalProperties, request)
	for i := range old.AnyOf {
		c.compare(where, old.AnyOf[i], current.AnyOf[i], request)
	}
}

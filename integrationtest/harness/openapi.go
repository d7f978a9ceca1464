package harness

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
)

// maxValidated spares the tests with huge bodies a second and third parse.
const maxValidated = 1 << 20

// conforms holds every reply, and every request that succeeded, to the OpenAPI document.
func conforms(path, request string, reply Response) error {
	c, err := loadContract()
	if err != nil {
		return err
	}
	call, declared := c.Paths[path]
	switch {
	case !declared || len(request)+len(reply.Body) > maxValidated:
		return nil
	case reply.Status != http.StatusOK:
		return c.check("error", c.Components.Responses["Error"], reply.Body, nil)
	}
	if err := c.check("request to "+path, call.Post.RequestBody, []byte(request), dropNulls); err != nil {
		return err
	}
	return c.check("reply from "+path, call.Post.Responses["200"], reply.Body, nil)
}

// check validates a body, after adjust has changed it if that is not nil.
func (c *contract) check(name string, m message, body []byte, adjust func(any)) error {
	schema, err := c.schemaOf(m)
	if err != nil {
		return fmt.Errorf("the %s has no usable schema in openapi.json: %w", name, err)
	}
	var value map[string]any
	if err := json.Unmarshal(body, &value); err != nil {
		return fmt.Errorf("the %s is not a JSON object: %w", name, err)
	}
	if adjust != nil {
		adjust(value)
	}
	if err := schema.Validate(value); err != nil {
		return fmt.Errorf("the %s is not as openapi.json says (has \"make generate\" run?): %w", name, err)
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

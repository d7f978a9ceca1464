package harness

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"sync"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/google/jsonschema-go/jsonschema"

	"accountserver/server/rpc/apidoc"
)

const definitions = "#/$defs/"

var reference = regexp.MustCompile(regexp.QuoteMeta(definitions) + `(\w+)`)

// contract is openapi.json. A schema is compiled when it is first needed, since a
// package's tests need few of them.
type contract struct {
	Paths map[string]struct {
		Post struct {
			RequestBody message
			Responses   map[string]message
		}
	}
	Components struct {
		Schemas   map[string]jsontext.Value
		Responses map[string]message
	}

	mutex    sync.Mutex
	parsed   map[string]definition
	compiled map[string]*jsonschema.Resolved
}

// message is a request or a reply.
type message struct {
	Content map[string]struct{ Schema jsontext.Value }
}

// definition is a schema, and the names of those that it refers to.
type definition struct {
	schema *jsonschema.Schema
	needs  []string
}

var loadContract = sync.OnceValues(func() (*contract, error) {
	text, err := os.ReadFile(filepath.Join(Root(), "openapi.json"))
	if err != nil {
		return nil, err
	}
	c := &contract{parsed: map[string]definition{}, compiled: map[string]*jsonschema.Resolved{}}
	text = bytes.ReplaceAll(text, []byte(apidoc.SchemaPrefix), []byte(definitions))
	return c, json.Unmarshal(text, c, json.MatchCaseInsensitiveNames(true))
})

// schemaOf compiles a message's schema with the definitions that it leads to.
func (c *contract) schemaOf(m message) (*jsonschema.Resolved, error) {
	text := m.Content["application/json"].Schema
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if schema := c.compiled[string(text)]; schema != nil {
		return schema, nil
	}
	root, err := parseDefinition(text)
	if err != nil {
		return nil, err
	}
	root.schema.Defs = map[string]*jsonschema.Schema{}
	for needs := root.needs; len(needs) > 0; needs = needs[1:] {
		name := needs[0]
		if root.schema.Defs[name] != nil {
			continue
		}
		if c.parsed[name].schema == nil {
			if c.parsed[name], err = parseDefinition(c.Components.Schemas[name]); err != nil {
				return nil, fmt.Errorf("the schema %s: %w", name, err)
			}
		}
		root.schema.Defs[name], needs = c.parsed[name].schema, append(needs, c.parsed[name].needs...)
	}
	schema, err := root.schema.Resolve(nil)
	c.compiled[string(text)] = schema
	return schema, err
}

func parseDefinition(text jsontext.Value) (d definition, err error) {
	schema := new(jsonschema.Schema)
	if err := schema.UnmarshalJSON(text); err != nil {
		return d, err
	}
	d.schema = schema
	for _, match := range reference.FindAllSubmatch(text, -1) {
		d.needs = append(d.needs, string(match[1]))
	}
	return d, nil
}

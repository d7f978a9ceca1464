package apidoc

import (
	"cmp"
	"fmt"
	"reflect"
	"strings"
	"time"

	"github.com/google/jsonschema-go/jsonschema"

	"accountserver"
	"accountserver/api"
)

// SchemaPrefix begins a reference to a named schema.
const SchemaPrefix = "#/components/schemas/"

// schemas turns types into JSON Schema. The library's own inference cannot: it
// refuses a type that contains itself, as a resource with children does.
type schemas struct {
	named map[string]*jsonschema.Schema
	types map[string]reflect.Type
	// requests holds the names that are kept for the calls' requests.
	requests map[string]bool
	faults   []error
}

func newSchemas(calls []api.Descriptor) *schemas {
	s := &schemas{named: map[string]*jsonschema.Schema{}, types: map[string]reflect.Type{}, requests: map[string]bool{}}
	for _, call := range calls {
		name := requestName(call.Path)
		if s.requests[name] {
			s.faults = append(s.faults, fmt.Errorf("the requests of %s and another call have one name, %s", call.Path, name))
		}
		s.requests[name] = true
	}
	return s
}

// request is the call's own fields, and those that the pipeline takes for it.
func (s *schemas) request(call api.Descriptor) *jsonschema.Schema {
	fields := fieldsOf(call.Request)
	if call.Write {
		for _, option := range fieldsOf(reflect.TypeFor[api.Options]()) {
			if option.name != "dry_run" || !call.SpendsCredential {
				fields = append(fields, option)
			}
		}
	}
	ticket := field{name: "sso", typ: reflect.TypeFor[string](), description: "An SSO ticket, in place of the Authorization header."}
	name, schema := requestName(call.Path), s.object(append(fields, ticket), call.Loose)
	schema.Examples = asExamples(cmp.Or(writtenExamples[call.Path], example(call.Request, "")))
	s.named[name] = schema
	return &jsonschema.Schema{Ref: SchemaPrefix + name}
}

// message refers to a whole body that the server sends, and gives it an example.
// It has the name of its type, or this name if that is not a named struct.
func (s *schemas) message(t reflect.Type, name string) *jsonschema.Schema {
	schema := s.of(t, false)
	if schema.Ref == "" {
		schema = s.reference(name, t, func() *jsonschema.Schema { return s.of(t, false) })
	}
	s.named[strings.TrimPrefix(schema.Ref, SchemaPrefix)].Examples = asExamples(example(t, ""))
	return schema
}

// object leaves every field optional if loose.
func (s *schemas) object(fields []field, loose bool) *jsonschema.Schema {
	object := &jsonschema.Schema{Type: "object", Properties: map[string]*jsonschema.Schema{}}
	for _, f := range fields {
		property := s.of(f.typ, loose)
		// A reply has null where a pointer that is never left out is nil. A refusal's error never is.
		if f.nullable || f.required && f.typ.Kind() == reflect.Pointer && !loose && f.typ != reflect.TypeFor[*accountserver.Error]() {
			property = orNull(property)
		}
		property.Description = f.description
		object.Properties[f.name], object.PropertyOrder = property, append(object.PropertyOrder, f.name)
		if f.required && !loose {
			object.Required = append(object.Required, f.name)
		}
	}
	return object
}

func orNull(schema *jsonschema.Schema) *jsonschema.Schema {
	if schema.Type == "" {
		return &jsonschema.Schema{AnyOf: []*jsonschema.Schema{schema, {Type: "null"}}}
	}
	schema.Type, schema.Types = "", []string{schema.Type, "null"}
	return schema
}

func (s *schemas) of(t reflect.Type, loose bool) *jsonschema.Schema {
	t = pointee(t)
	zero := reflect.New(t)
	if enum, ok := zero.Interface().(enumerated); ok {
		schema := &jsonschema.Schema{Type: "string"}
		for _, value := range enum.Values() {
			schema.Enum = append(schema.Enum, value)
		}
		if t == reflect.TypeFor[accountserver.Code]() {
			return s.reference("ErrorCode", t, func() *jsonschema.Schema { return schema })
		}
		return schema
	}
	switch kind := t.Kind(); {
	case t == reflect.TypeFor[time.Time]():
		return &jsonschema.Schema{Type: "string", Format: "date-time"}
	case hasOwnJSON(t):
		return &jsonschema.Schema{}
	case hasOwnText(t), kind == reflect.String:
		return &jsonschema.Schema{Type: "string"}
	case kind == reflect.Bool:
		return &jsonschema.Schema{Type: "boolean"}
	case zero.Elem().CanInt(), zero.Elem().CanUint():
		return &jsonschema.Schema{Type: "integer", Format: "int64"}
	case zero.Elem().CanFloat():
		return &jsonschema.Schema{Type: "number"}
	case kind == reflect.Slice && t.Elem().Kind() == reflect.Uint8:
		return &jsonschema.Schema{Type: "string", ContentEncoding: "base64"}
	case kind == reflect.Slice:
		return &jsonschema.Schema{Type: "array", Items: s.of(t.Elem(), loose)}
	case kind == reflect.Map && t.Elem().Kind() == reflect.Pointer:
		return &jsonschema.Schema{Type: "object", AdditionalProperties: orNull(s.of(t.Elem(), loose))}
	case kind == reflect.Map:
		return &jsonschema.Schema{Type: "object", AdditionalProperties: s.of(t.Elem(), loose)}
	case kind == reflect.Struct && (loose || t.Name() == ""):
		return s.object(fieldsOf(t), loose)
	case kind == reflect.Struct:
		return s.reference(t.Name(), t, func() *jsonschema.Schema { return s.object(fieldsOf(t), false) })
	}
	s.faults = append(s.faults, fmt.Errorf("the type %s has no form in JSON", t))
	return &jsonschema.Schema{}
}

// reference refers to the schema of a type, which it builds on first meeting it.
func (s *schemas) reference(name string, t reflect.Type, build func() *jsonschema.Schema) *jsonschema.Schema {
	if s.requests[name] {
		// One call's request is inside another, where it takes no options.
		name += "Fields"
	}
	switch s.types[name] {
	case nil:
		s.types[name] = t
		s.named[name] = build()
	case t:
	default:
		s.faults = append(s.faults, fmt.Errorf("the types %s and %s have one name", t, s.types[name]))
	}
	return &jsonschema.Schema{Ref: SchemaPrefix + name}
}

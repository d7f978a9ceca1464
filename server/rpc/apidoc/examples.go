package apidoc

import (
	"cmp"
	"encoding/json"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"
)

// writtenExamples are the requests of the everyday calls, by path. A test sends them to a server.
// Any other call gets an example from its request's type.
var writtenExamples = map[string]string{
	"user/create":     `{"user": {"name": "mira", "resources": [{"type": "email", "name": "mira@example.org"}]}, "password": "amber lantern 71"}`,
	"user/search":     `{"pattern": "mi*", "limit": 20}`,
	"user/update":     `{"username": "mira", "display_name": "Mira Voss", "attributes": {"plan": "gold"}}`,
	"user/disable":    `{"username": "mira", "comment": "on leave"}`,
	"resource/create": `{"username": "mira", "resources": [{"type": "web", "name": "blog"}]}`,
	"events/list":     `{"types": ["user.*"], "wait_seconds": 30}`,
}

const sampleID = "3f2b8c1e-5d47-4a90-b6e2-7c08d1a94f35"

// sampleTexts are the values of text fields in examples, by TYPE.FIELD or else by FIELD.
var sampleTexts = map[string]string{
	"username": "mira", "usernames": "mira", "owner": "mira", "User.name": "mira", "NewUser.name": "mira",
	"display_name": "Mira Voss", "first_name": "Mira", "last_name": "Voss", "lang": "en",
	"password": "amber lantern 71", "cur_password": "amber lantern 71", "password_scheme": "argon2id", "otp": "492817",
	"email": "mira@example.org", "addr": "info@example.org", "targets": "mira@example.org",
	"Resource.name": "mira@example.org", "NewResource.name": "mira@example.org",
	"domain": "example.org", "MailDomain.name": "example.org", "MailDomainRequest.name": "example.org", "MailDomainSetRequest.name": "example.org",
	"host": "www.example.org", "names": "www.example.org", "url": "https://www.example.org/", "directory_url": "https://ca.example.org/directory",
	"tenant": "acme", "group": "staff", "project": "website", "principal": "panel", "shard": "2", "original_shard": "2", "service": "mail",
	"permission": "user.read", "permissions": "user.read", "epoch": "72035ec8294a5f32",
	"Event.type": "user.create", "WebhookMessage.type": "user.create", "Error.message": "user.name is required",
}

// example returns JSON of this type that has the required fields, and a username if there is such a field.
// key is the TYPE.FIELD that the value is for, and enclosing the types that it is inside.
func example(t reflect.Type, key string, enclosing ...reflect.Type) string {
	t = pointee(t)
	zero := reflect.New(t)
	if enum, ok := zero.Interface().(enumerated); ok {
		return strconv.Quote(enum.Values()[0])
	}
	switch kind := t.Kind(); {
	case t == reflect.TypeFor[time.Time]():
		return `"2030-01-31T12:00:00Z"`
	case hasOwnJSON(t), kind == reflect.Map:
		return "{}"
	case hasOwnText(t), kind == reflect.String:
		return strconv.Quote(sampleText(key))
	case kind == reflect.Bool:
		return "false"
	case zero.Elem().CanInt(), zero.Elem().CanUint(), zero.Elem().CanFloat():
		return "1"
	case kind == reflect.Slice && t.Elem().Kind() == reflect.Uint8:
		return `"ZXhhbXBsZQ=="`
	case kind == reflect.Slice && slices.Contains(enclosing, pointee(t.Elem())):
		return "[]"
	case kind == reflect.Slice:
		return "[" + example(t.Elem(), key, append(enclosing, t)...) + "]"
	case kind != reflect.Struct, slices.Contains(enclosing, t):
		return "null"
	}
	var members []string
	for _, f := range fieldsOf(t) {
		if f.required || f.name == "username" {
			members = append(members, strconv.Quote(f.name)+":"+example(f.typ, t.Name()+"."+f.name, append(enclosing, t)...))
		}
	}
	return "{" + strings.Join(members, ",") + "}"
}

func sampleText(key string) string {
	name := key[strings.LastIndex(key, ".")+1:]
	fallback := "example"
	if name == "id" || strings.HasSuffix(name, "_id") || strings.HasSuffix(name, "_ids") {
		fallback = sampleID
	}
	return cmp.Or(sampleTexts[key], sampleTexts[name], fallback)
}

// asExamples is the value of a schema's "examples" that holds this JSON alone.
func asExamples(text string) []any { return []any{json.RawMessage(text)} }

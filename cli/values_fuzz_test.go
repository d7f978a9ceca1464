package cli

import (
	"bytes"
	"reflect"
	"strings"
	"testing"

	"accountserver/api"
)

func FuzzFlagValue(f *testing.F) {
	for _, text := range []string{
		"", "=", ",", `"`, "name=a,uid=7,roles=x,roles=y", "attributes=k=v,attributes=k-", "expires_at=+30d", "expires-at=-524288d", "uid=1e400",
		"type=email,email.aliases=a,email={}", "email={},email.aliases=a", "email.aliases.x=1", "resources=name=a", "resources.name=a", "dns.records=type=A",
		`{"name":"a"}`, `[{"a":[null,1.5,"\u00e9"]}]`, `{"a":1,"a":2}`, "[}", "{} {}", "name=\xff",
	} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if n, err := parseNode([]byte(text)); err == nil {
			written := n.appendJSON(nil)
			if again, err := parseNode(written); err != nil || !bytes.Equal(again.appendJSON(nil), written) {
				t.Errorf("%q was written as %q, which does not read the same: %v", text, written, err)
			}
		}
		// That would name a file to read.
		if strings.Contains(text, "@") {
			return
		}
		for _, typ := range []reflect.Type{reflect.TypeFor[api.NewUser](), reflect.TypeFor[[]api.NewResource](), reflect.TypeFor[map[string]*string]()} {
			if value, err := testApp("").parseValue(field{typ: typ}, []string{text}); err == nil && value == nil {
				t.Errorf("as %v, %q gave neither a value nor an error", typ, text)
			}
		}
	})
}

package strictjson

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"
)

type colour string

func (colour) Values() []string { return []string{"red", "green"} }

type sample struct {
	Name     string             `json:"name"`
	Password string             `json:"password,omitzero" secret:"true"`
	Note     string             `json:"note,omitzero" text:"multiline"`
	Colour   colour             `json:"colour,omitzero"`
	Count    int8               `json:"count,omitzero"`
	Ratio    float64            `json:"ratio,omitzero"`
	On       *bool              `json:"on,omitzero"`
	Key      []byte             `json:"key,omitzero"`
	Until    *time.Time         `json:"until,omitzero" nullable:"true"`
	Labels   map[string]*string `json:"labels,omitzero"`
	Raw      json.RawMessage    `json:"raw,omitzero"`
	Children []*sample          `json:"children,omitzero"`
}

// nested is a body whose depth, with its own object, is as given.
func nested(depth int) string {
	return `{"name":"a","raw":` + strings.Repeat("[", depth-1) + strings.Repeat("]", depth-1) + "}"
}

// bodies gives the faulty fields of each body, or else a part of its error.
var bodies = []struct{ name, body, fields, err string }{
	{"every fault at once", `{"count":128,"on":1,"key":"!","until":"soon","ratio":1e999,"x":{},"children":[{"name":"a"},{"name":1}]}`,
		"children[1].name count key name on ratio until x", ""},
	{"object for a number", `{"name":"a","ratio":{},"count":{}}`, "count ratio", ""},
	{"repeated key", `{"name":"a","n\u0061me":"b"}`, "name", "repeated key"},
	{"repeated empty key", `{"labels":{"":"a","":"b"}}`, "labels.", "repeated key"},
	{"invalid UTF-8", "{\"name\":\"\xff\"}", "name", "UTF-8"},
	{"lone surrogate", `{"name":"\ud800 and on"}`, "name", "UTF-8"},
	{"surrogate pair", `{"name":"\ud83d\ude00"}`, "", ""},
	{"NUL", `{"name":"\u0000","password":"\u0000","note":"\u0000","labels":{"\u0000":"a"}}`, `labels.\x00 name note password`, ""},
	{"control characters", `{"name":"\t","password":"\n","note":"\u0085"}`, "name note password", ""},
	{"allowed control characters", `{"name":"a","password":"\t","note":"\t\r\n"}`, "", ""},
	{"trailing text", `{"name":"a"}x`, "", "text after"},
	{"second object", `{"name":"a"} {}`, "", "text after"},
	{"cut short", `{"children":[`, "children[0]", "ends before"},
	{"empty", ``, "", "must be a JSON object"},
	{"byte-order mark", "\ufeff{}", "", "byte-order mark"},
	{"UTF-16", "\xff\xfe{\x00}\x00", "", "must be UTF-8"},
	{"null body", `null`, "", "must be a JSON object"},
	{"null for a required field", `{"name":null}`, "name", ""},
	{"depth 32", nested(32), "", ""},
	{"depth 33", nested(33), "raw", "more than 32 deep"},
	{"enum", `{"name":"a","colour":"Red"}`, "colour", ""},
}

func TestFaults(t *testing.T) {
	for _, c := range bodies {
		t.Run(c.name, func(t *testing.T) {
			faults, err := Decode([]byte(c.body), Options{}, new(sample))
			if (err == nil) != (c.err == "") || !strings.Contains(fmt.Sprint(err), c.err) {
				t.Errorf("the error is %v, want %q", err, c.err)
			}
			if got := strings.Join(slices.Sorted(maps.Keys(faults)), " "); got != c.fields {
				t.Errorf("the faults are %v, want them at %q", faults, c.fields)
			}
		})
	}
}

func mustDecode(t *testing.T, body string, options Options) (got sample) {
	t.Helper()
	if faults, err := Decode([]byte(body), options, &got); faults != nil || err != nil {
		t.Fatal(faults, err)
	}
	return got
}

func TestValues(t *testing.T) {
	const body = `{"name":"a","password":"p","note":"n","colour":"red","count":-128,"ratio":0.5,"on":false,"key":"AQI=",` +
		`"until":"2030-01-31T12:00:00Z","labels":{"k":"v"},"raw":[1],"children":[{"name":"b"}]}`
	if again, err := json.Marshal(mustDecode(t, body, Options{})); err != nil || string(again) != body {
		t.Errorf("got %s, %v", again, err)
	}
}

func TestNull(t *testing.T) {
	got := mustDecode(t, `{"name":"a","on":null,"until":null,"labels":{"k":null}}`, Options{})
	if got.On != nil {
		t.Error("null set a field that is not nullable")
	}
	if got.Until == nil || !got.Until.IsZero() {
		t.Errorf("the nullable field is %v, want the zero time", got.Until)
	}
	if value, present := got.Labels["k"]; !present || value != nil {
		t.Errorf("the map is %v, want a nil member", got.Labels)
	}
}

func TestLoose(t *testing.T) { mustDecode(t, `{"unknown":[{}]}`, Options{Loose: true}) }

func TestTooManyObjects(t *testing.T) {
	body := `{"children":[{}` + strings.Repeat(",{}", maxItems) + "]}"
	if _, err := Decode([]byte(body), Options{Loose: true}, new(sample)); err == nil {
		t.Error("the body was taken")
	}
}

func TestNoValueIsEchoed(t *testing.T) {
	for _, field := range []string{"password", "colour", "count", "key", "until", "unknown"} {
		for _, value := range []string{`"hunter2\u0000"`, `"hunter2\q"`, "\"hunter2\xff\"", `hunter2`, `"hunter2`, `["hunter2"]`, `"hunter2" hunter2`} {
			faults, err := Decode([]byte(`{"name":"a","`+field+`":`+value+`}`), Options{}, new(sample))
			if said := fmt.Sprint(faults, err); faults == nil && err == nil || strings.Contains(said, "hunter") {
				t.Errorf("%s of %q: %s", field, value, said)
			}
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, c := range bodies {
		f.Add([]byte(c.body))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		for _, loose := range []bool{false, true} {
			if _, err := Decode(body, Options{Loose: loose}, new(sample)); err == nil && !json.Valid(body) {
				t.Errorf("took %q, which is not JSON", body)
			}
		}
	})
}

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
	body := `{"children":[{}` + strings.Repeat(",{}", maxObjects) + "]}"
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

func TestEveryKindOfValueCountsAgainstTheLimit(t *testing.T) {
	var members strings.Builder
	for i := range maxValues {
		fmt.Fprintf(&members, `,"%d":""`, i)
	}
	items := strings.Repeat(`,""`, maxValues)
	for name, body := range map[string]string{
		"an array of strings": `{"texts":[""` + items + `]}`,
		"a dictionary":        `{"labels":{"a":""` + members.String() + `}}`,
		"unknown fields":      `{"a":""` + members.String() + `}`,
		"an unknown array":    `{"a":[""` + items + `]}`,
	} {
		var target struct {
			Texts  []string          `json:"texts"`
			Labels map[string]string `json:"labels"`
		}
		if _, err := Decode([]byte(body), Options{Loose: true}, &target); err == nil || !strings.Contains(err.Error(), "more than 1000000 values") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestCheckFindsWhatDecodeWould(t *testing.T) {
	good := sample{Name: "é", Password: "a\tb", Note: "a\nb", Key: []byte{0}, Raw: json.RawMessage("{\n}"), Until: new(time.Now())}
	if faults := Check(&good); faults != nil {
		t.Errorf("a good value has the faults %v", faults)
	}
	bad := sample{
		Name: "a\tb", Password: "a\nb", Note: "\xff", Colour: "blue",
		Labels: map[string]*string{"a\x00": nil, "b": new("\x1b"), "c": nil}, Children: []*sample{nil, {Name: "\n"}},
	}
	want := `children[1].name colour labels.a\x00 labels.b name note password`
	if got := strings.Join(slices.Sorted(maps.Keys(Check(bad))), " "); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestFindStringLooksOnlyAtTheOutermostObject(t *testing.T) {
	for body, want := range map[string]string{
		`{"a":{"sso":"inner"},"b":["sso"],"sso":"outer"}`: "outer",
		`{"a":"sso","b":{"sso":"inner"}}`:                 "",
		`{"sso":"first", "broken`:                         "first",
		`{"sso":5}`:                                       "",
		`["sso","x"]`:                                     "",
	} {
		if got := FindString([]byte(body), "sso"); got != want {
			t.Errorf("%s: got %q, want %q", body, got, want)
		}
	}
}

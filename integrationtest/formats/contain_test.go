package formats_test

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	h "accountserver/integrationtest/harness"
)

// stillHolds wants all of the JSON value then in now.
func stillHolds(t *testing.T, what string, then, now []byte) {
	t.Helper()
	for _, loss := range losses(t, "", then, now) {
		t.Errorf("%s: %s", what, loss)
	}
}

// losses lists what is lost or changed. An object may gain members, but a list
// may not grow: one more grant or key is a change.
func losses(t *testing.T, path string, then, now jsontext.Value) (found []string) {
	switch {
	case len(now) == 0:
		return []string{path + " is lost"}
	case then.Kind() == '{' && now.Kind() == '{':
		before, after := decode[map[string]jsontext.Value](t, then), decode[map[string]jsontext.Value](t, now)
		for _, name := range slices.Sorted(maps.Keys(before)) {
			found = append(found, losses(t, path+"."+name, before[name], after[name])...)
		}
		return found
	case then.Kind() == '[' && now.Kind() == '[':
		before, after := decode[[]jsontext.Value](t, then), decode[[]jsontext.Value](t, now)
		if len(before) != len(after) {
			return []string{fmt.Sprintf("%s had %d items, and has %d", path, len(before), len(after))}
		}
		for i := range before {
			found = append(found, losses(t, fmt.Sprintf("%s[%d]", path, i), before[i], after[i])...)
		}
		return found
	case then.Kind() == '"' && now.Kind() == '"' && decode[string](t, then) == decode[string](t, now):
		return nil
	case string(then) == string(now):
		return nil
	}
	return []string{fmt.Sprintf("%s was %s, and is %s", path, then, now)}
}

func decode[T any](t *testing.T, text []byte) (value T) {
	t.Helper()
	h.Check(t, json.Unmarshal(text, &value))
	return value
}

func TestOnlyNewFieldsAreNoLoss(t *testing.T) {
	const then = `{"a": [{"b": "\u003c"}], "n": 9007199254740993}`
	for now, want := range map[string][]string{
		`{"n":9007199254740993,"a":[{"b":"<","c":1}],"d":2}`: nil,
		`{"a":[{}],"n":9007199254740992}`:                    {".a[0].b is lost", ".n was 9007199254740993, and is 9007199254740992"},
		`{"a":[{"b":">"}],"n":9007199254740993}`:             {`.a[0].b was "\u003c", and is ">"`},
		`{"a":[{"b":"<"},{}],"n":null}`:                      {".a had 1 items, and has 2", ".n was 9007199254740993, and is null"},
	} {
		h.Equal(t, now, losses(t, "", []byte(then), []byte(now)), want)
	}
}

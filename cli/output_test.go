package cli

import (
	"strings"
	"testing"

	"gopkg.in/yaml.v3"
)

func TestYAMLKeepsTextAndIsSafe(t *testing.T) {
	for _, text := range []string{"no", "12:30", "007", "null", "", " a: b ", "a\nb\n", "a\r\nb", "\x1b[2J", "a\u202eb\nc", "\u009b\u2028", "山田"} {
		n, err := nodeOf(map[string]string{text: text})
		if err != nil {
			t.Fatal(err)
		}
		shown, err := formatYAML(n.toYAML())
		var read map[string]any
		if err == nil {
			err = yaml.Unmarshal([]byte(shown), &read)
		}
		if err != nil || read[text] != text || cleanLines(shown) != shown {
			t.Errorf("%q became %q: %v", text, shown, err)
		}
	}
}

func TestEveryLookupFitsItsCall(t *testing.T) {
	for _, l := range lookups {
		for _, name := range append([]string{"id"}, l.by...) {
			if err := checkPath(l.list.Reply, strings.Split(l.items+"."+name, ".")); err != nil {
				t.Errorf("%s %v", l.list.Path, err)
			}
		}
		if _, found := fieldNamed(l.list.Request, l.filter); l.filter != "" && !found {
			t.Errorf("%s has no filter %s", l.list.Path, l.filter)
		}
	}
}

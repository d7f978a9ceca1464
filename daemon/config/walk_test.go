package config

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

type testPart struct {
	Size   int `yaml:"size"`
	Checks int `yaml:"-"`
}

func (p *testPart) setDefaults() { p.Size = 7 }

func (p *testPart) check(c *checker) {
	p.Checks++
	between(c, "size", p.Size, 1, 9)
}

type testFile struct {
	Inline   testPart            `yaml:",inline"`
	Absent   testPart            `yaml:"absent"`
	Optional *testPart           `yaml:"optional"`
	Unset    *testPart           `yaml:"unset"`
	List     []testPart          `yaml:"list"`
	Map      map[string]testPart `yaml:"map"`
}

func TestSectionsAnywhere(t *testing.T) {
	got, _, err := LoadInto[testFile](write(t, t.TempDir(), "f.yml", "size: 1\noptional: {}\nlist: [{}, size: 2]\nmap: {a: {}}"))
	if err != nil {
		t.Fatal(err)
	}
	usual := testPart{7, 1}
	want := &testFile{
		Inline: testPart{1, 1}, Absent: usual, Optional: &usual,
		List: []testPart{usual, {2, 1}}, Map: map[string]testPart{"a": usual},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestFaultsAnywhere(t *testing.T) {
	text := "size: 0\nlist:\n- {}\n- size: 0\nmap:\n  a.b: {size: 0}"
	_, _, err := parseInto[testFile]([]byte(text), "f", ".")
	want := strings.Join([]string{
		"f:1: size: must be between 1 and 9, not 0",
		"f:4: list[1].size: must be between 1 and 9, not 0",
		"f:6: map.a.b.size: must be between 1 and 9, not 0",
	}, "\n")
	if err == nil || err.Error() != want {
		t.Errorf("got\n%v\nwant\n%s", err, want)
	}
}

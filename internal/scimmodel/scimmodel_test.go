package scimmodel

import (
	"strings"
	"testing"
)

const sample = `{"userName":"Mira \"M\" Voss","active":true,"title":"a].b eq \"c\"","emails":[
	{"value":"a@example.org","type":"work","primary":true},{"value":"b@example.org","type":"home"}]}`

func apply(user Resource, edits []Edit) error {
	patch, err := User.NewPatch(edits)
	if err != nil {
		return err
	}
	return patch.Apply(user)
}

func sampleUser(t testing.TB) Resource {
	user := NewResource()
	edits, err := User.DecodeResource([]byte(sample))
	if err == nil {
		err = apply(user, edits)
	}
	if err != nil {
		t.Fatal(err)
	}
	return user
}

func TestFilters(t *testing.T) {
	user := sampleUser(t)
	for text, want := range map[string]bool{
		`userName eq "mira \"m\" voss"`: true, `userName sw "\u004dir"`: true, `title eq "a].b eq \"c\""`: true,
		`nickName eq null`: true, `emails eq null`: false, `emails ne null`: true, `nickName ne "x"`: true, `name pr`: false,
		`emails[type eq "home"].value eq "a@example.org"`: false, `emails.type eq "home" and emails.value eq "a@example.org"`: true,
		`emails[primary eq "True"].value sw "a"`: true, `emails[not (type eq "work")]`: true,
		`active eq true or active eq false and title eq "x"`: true, `(active eq true or active eq false) and title eq "x"`: false,
	} {
		f, err := User.ParseFilter(text)
		if err != nil || f.Matches(user, strings.ToLower) != want {
			t.Errorf("%s: want %v, and got the opposite or %v", text, want, err)
		}
	}
}

func TestALookUpMissesNoMatch(t *testing.T) {
	for text, want := range map[string]int{
		`id eq "a"`: 1, `title pr and id eq "a"`: 1, `id eq "a" or id eq "b"`: 2, `id eq "a" or title pr`: 0, `not (id eq "a")`: 0, `id ne "a"`: 0, `id eq null`: 0,
	} {
		if f, err := User.ParseFilter(text); err != nil || len(f.LookUps(ID)) != want {
			t.Errorf("%s: want %d look-ups, got %v, %v", text, want, f.LookUps(ID), err)
		}
	}
}

func TestPatchesOfAList(t *testing.T) {
	const a, b = `{"value":"a@example.org","type":"work","primary":true}`, `{"value":"b@example.org","type":"home"}`
	for operations, want := range map[string]string{
		`{"op":"add","path":"emails","value":[` + b + `]}`:                                     a + "," + b,
		`{"op":"replace","path":"emails","value":` + b + `}`:                                   b,
		`{"op":"replace","path":"emails[type eq \"work\"]","value":{"value":"c@example.org"}}`: `{"value":"c@example.org","type":"work"},` + b,
		`{"op":"add","path":"emails[type eq \"work\"]","value":{"value":"c@example.org"}}`:     strings.Replace(a, "a@", "c@", 1) + "," + b,
		`{"op":"remove","path":"emails[type eq \"WORK\"]"}`:                                    b,
		`{"op":"remove","path":"emails","value":[{"value":"B@example.org"}]}`:                  a,
		`{"op":"remove","path":"emails","value":[{}]}`:                                         a + "," + b,
		`{"op":"remove","path":"emails[type eq \"other\"].value"}`:                             a + "," + b,
		`{"op":"replace","path":"emails","value":null}`:                                        "",
		`{"op":"add","value":{"emails":[{"value":"c@example.org","primary":true}]}}`:           strings.Replace(a, "true", "false", 1) + "," + b + `,{"value":"c@example.org","primary":true}`,
		`{"op":"remove","path":"emails"},{"op":"add","path":"emails[type eq \"work\"].primary","value":"True"},
		 {"op":"add","path":"emails[type eq \"work\"].value","value":"a@example.org"}`: a,
	} {
		user := sampleUser(t)
		edits, err := User.DecodePatch([]byte(`{"operations":[` + operations + `]}`))
		if err == nil {
			err = apply(user, edits)
		}
		if got := string(User.Encode(user, User.Select([]string{Emails}, nil))); err != nil || !strings.HasSuffix(got, `"emails":[`+want+`]}`) {
			t.Errorf("%s: got %s, %v", operations, got, err)
		}
	}
}

func FuzzFilter(f *testing.F) {
	for _, seed := range []string{`title eq "x"`, `emails[type eq "work"]`, `emails[type eq "work"].value eq "x"`, `not (id pr) or title gt 1e9`, `a].b eq "\u00e9\`, strings.Repeat("(", 2000) + "id pr" + strings.Repeat(")", 2000)} {
		f.Add(seed)
	}
	user := sampleUser(f)
	f.Fuzz(func(t *testing.T, text string) {
		filter, err := User.ParseFilter(text)
		if err != nil || filter == nil {
			return
		}
		if negated, err := User.ParseFilter("not (" + standardise(text) + ")"); err == nil && negated.Matches(user, strings.ToLower) == filter.Matches(user, strings.ToLower) {
			t.Errorf("%q and its negation agree", text)
		}
	})
}

func FuzzPatch(f *testing.F) {
	f.Add(`{"Operations":[{"op":"Add","path":"emails[type eq \"x\"].value","value":"y"},{"op":"replace","value":{"manager":[["1"]],"password":"p"}}]}`)
	f.Add(`{"Operations":{"op":"replace","path":"emails[type eq \"x\"]","value":{"display":7}}}`)
	f.Fuzz(func(t *testing.T, body string) {
		user := sampleUser(t)
		edits, err := User.DecodePatch([]byte(body))
		if err != nil || apply(user, edits) != nil {
			return
		}
		if text := User.Encode(user, Selection{}); !text.IsValid() || strings.Contains(string(text), `,"password":`) {
			t.Errorf("the result is %s", text)
		}
	})
}

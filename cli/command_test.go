package cli

import (
	"bufio"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/google/go-cmp/cmp"
	"github.com/spf13/pflag"

	"accountserver/api"
)

func testApp(stdin string) *app {
	in := strings.NewReader(stdin)
	return &app{Env: Env{Stdin: in, Stdout: io.Discard, Stderr: io.Discard}, input: bufio.NewReader(in)}
}

func TestEveryCallIsACommand(t *testing.T) {
	root := testApp("").root(api.Calls())
	for _, d := range api.Calls() {
		cmd, rest, err := root.Find(strings.Split(d.Path, "/"))
		if err != nil || len(rest) > 0 || cmd.Short == "" || !strings.Contains(cmd.Example, cmd.CommandPath()) {
			t.Errorf("%s has no command with help and an example", d.Path)
			continue
		}
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			if global := root.PersistentFlags().Lookup(flag.Name); global != nil && global != flag {
				t.Errorf("%s hides the global flag --%s", d.Path, flag.Name)
			}
		})
		flagged := map[string]bool{}
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			if p, ok := flag.Value.(*param); ok {
				flagged[p.path[0]] = true
				if p.secret && (p.positional || !strings.HasSuffix(flag.Name, "-file")) {
					t.Errorf("%s takes the secret %s as an argument", d.Path, p.name)
				}
			}
		})
		for _, f := range fieldsOf(d.Request) {
			if !flagged[f.name] {
				t.Errorf("%s has no flag for %s", d.Path, f.name)
			}
		}
		if d.Write && (cmd.Flags().Lookup("dry-run") == nil || cmd.Flags().Lookup("comment") == nil) {
			t.Errorf("%s lacks the flags of a write", d.Path)
		}
	}
}

type part struct {
	Name   string   `json:"name"`
	Values []string `json:"values,omitzero"`
	Token  string   `json:"token,omitzero" secret:"true"`
}

type everything struct {
	CA      string             `json:"ca"`
	Key     string             `json:"key,omitzero" secret:"true"`
	Old     string             `json:"old,omitzero" secret:"true"`
	Comment string             `json:"yes,omitzero"`
	CSR     string             `json:"csr,omitzero" text:"multiline"`
	Hosts   *[]string          `json:"hosts,omitzero" text:"multiline"`
	Data    []byte             `json:"data,omitzero"`
	Until   *time.Time         `json:"until,omitzero" nullable:"true"`
	On      *bool              `json:"on,omitzero"`
	IDs     []int64            `json:"ids,omitzero"`
	Labels  map[string]*string `json:"labels,omitzero"`
	Main    *part              `json:"main,omitzero"`
	Parts   []part             `json:"parts,omitzero"`
}

func TestSpellings(t *testing.T) {
	file := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(file, []byte("a\nb\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	d := api.Descriptor{Path: "ssh/sign", Write: true, Request: reflect.TypeFor[everything]()}
	for _, c := range []struct{ line, stdin, want string }{
		{"--ssh-ca x --ssh-yes y", "", `{"ca":"x","yes":"y"}`},
		{"x --old-file - --ssh-key-file -", " one \r\ntwo", `{"ca":"x","key":" one ","old":"two"}`},
		{"x --csr-file FILE --data-file FILE", "", `{"ca":"x","csr":"a\nb\n","data":"YQpiCg=="}`},
		{"x --hosts-file FILE --hosts-file -", "\nc d\r\n", `{"ca":"x","hosts":["a","b","c d"]}`},
		{"x --hosts-file -", "", `{"ca":"x","hosts":[]}`},
		{"x --until null --on=false --ids=", "", `{"ca":"x","ids":[],"on":false,"until":null}`},
		{"x --until 2030-01-31T01:00:00+01:00 --on --ids 1,2 --ids 3", "", `{"ca":"x","ids":[1,2,3],"on":true,"until":"2030-01-31T00:00:00Z"}`},
		{"x --labels a=b,c=d- --labels e-", "", `{"ca":"x","labels":{"a":"b,c=d-","e":null}}`},
		{`x --main-name n --main-values "a,b",c`, "", `{"ca":"x","main":{"name":"n","values":["a,b","c"]}}`},
		{`x --parts name=n,values=a,"values=b,c" --parts [{"name":"m"}] --parts @-`, `{"token":"t"}`,
			`{"ca":"x","parts":[{"name":"n","values":["a","b,c"]},{"name":"m"},{"token":"t"}]}`},
		{"", "", "give CA"},
		{"x y", "", "there are too many arguments"},
		{"x --old-file -", "\n", "--old-file: is empty"},
		{"x --until soon", "", "--until: must be like"},
		{"x --ids many", "", "--ids: must be a whole number"},
		{"x --parts nmae=n", "", "--parts: has no field nmae"},
		{"x --parts token=t", "", "--parts: token is a secret"},
		{`x --parts {"token":"t"}`, "", "--parts: token is a secret"},
		{`x --parts [{"token":"t"}]`, "", "--parts: token is a secret"},
	} {
		a := testApp(c.stdin)
		call, cmd := a.newCallCommand(d, a.root(nil).PersistentFlags())
		err := cmd.ParseFlags(strings.Fields(strings.ReplaceAll(c.line, "FILE", file)))
		if err == nil {
			err = call.takeArguments(cmd.Flags().Args())
		}
		var request object
		if err == nil {
			request, err = call.request()
		}
		got, _ := json.Marshal(request, json.Deterministic(true))
		if err != nil {
			got = []byte(err.Error())
		}
		if !strings.HasPrefix(string(got), c.want) {
			t.Errorf("%s:\n got %s\nwant %s", c.line, got, c.want)
		}
	}
}

func TestOutputIsSafeAndAligned(t *testing.T) {
	reply, err := parseNode([]byte(`{"note": "a\u001b[2J\u009b\u202e\nb: c", "rows": [{"name": "山田", "n": 1}, {"name": "x\ty", "n": 2, "none": ""}]}`))
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		app  app
		want string
	}{
		{app{}, "note:  a\\x1b[2J\\u009b\\u202e\n       b: c\n\nrows:\nNAME  N\n山田  1\nx\\ty  2\n"},
		{app{field: "note"}, "a\\x1b[2J\\u009b\\u202e\nb: c\n"},
		{app{field: "rows.n"}, "1\n2\n"},
		{app{field: "rows.0"}, `{"name":"山田","n":1}` + "\n"},
		{app{json: true}, "{\n  \"note\": \"a\\u001b[2J\\u009b\\u202e\\nb: c\",\n"},
	} {
		var out strings.Builder
		c.app.Stdout = &out
		if err := c.app.printNode(reply); err != nil || !strings.HasPrefix(out.String(), c.want) {
			t.Errorf("%v (-want +got):\n%s", err, cmp.Diff(c.want, out.String()))
		}
	}
}

func TestTimesFromNow(t *testing.T) {
	now := time.Date(2030, 1, 31, 12, 0, 0, 0, time.UTC)
	for text, want := range map[string]time.Duration{"now": 0, "+30d": 720 * time.Hour, "-2h": -2 * time.Hour, "2030-01-31": -12 * time.Hour} {
		if got, err := parseTime(text, now); err != nil || got.Sub(now) != want {
			t.Errorf("%s: got %v, %v", text, got, err)
		}
	}
}

func TestTheCurrentPasswordIsAskedFor(t *testing.T) {
	for _, c := range []struct {
		call        api.Descriptor
		stdin, want string
	}{
		{api.UserChangePassword.Descriptor, "old\nnew\n", `{"cur_password":"old","password":"new","username":"mira"}`},
		{api.UserDisableOTP.Descriptor, "\n", `{"username":"mira"}`},
		{api.UserDisableOTP.Descriptor, "", `{"username":"mira"}`},
	} {
		a := testApp(c.stdin)
		call, _ := a.newCallCommand(c.call, a.root(nil).PersistentFlags())
		if err := call.takeArguments([]string{"mira"}); err != nil {
			t.Fatal(err)
		}
		request, err := call.request()
		if got, _ := json.Marshal(request, json.Deterministic(true)); err != nil || string(got) != c.want {
			t.Errorf("%s: got %s, %v; want %s", c.call.Path, got, err, c.want)
		}
	}
}

func TestOutputKeepsWhatMatters(t *testing.T) {
	for reply, want := range map[string]string{
		`{"ssh_config": "Host db\n  User \u001b\n"}`:                                                     "Host db\n  User \\x1b\n",
		`{"rows": [{"a":1,"b":1,"c":1,"d":1,"e":1,"f":1,"g":1,"h":1,"i":1,"revoked_at":"x","k":1}]}`:     "A  B  C  D  E  F  G  H  REVOKED_AT\n",
		`{"servers": [{"id": "1", "host": "h", "alias": "db", "remote_users": ["dba"]}]}`:                "ALIAS  REMOTE_USERS  HOST\n",
		`{"certificates": [{"id":"1","serial":"2","source":"issued","status":"valid","not_after":"x"}]}`: "ID  SOURCE  STATUS  NOT_AFTER\n",
	} {
		n, err := parseNode([]byte(reply))
		if err != nil {
			t.Fatal(err)
		}
		var out strings.Builder
		a := app{Env: Env{Stdout: &out}}
		if err := a.printNode(n); err != nil || !strings.HasPrefix(out.String(), want) {
			t.Errorf("got %q, %v; want %q", out.String(), err, want)
		}
	}
}

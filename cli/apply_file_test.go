package cli

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func describeManifest(text string) string {
	m := parseManifest("f", []byte(text))
	if err := m.err(); err != nil {
		return err.Error()
	}
	var lines []string
	for _, it := range m.items {
		for _, it := range append([]*item{it}, it.parts...) {
			lines = append(lines, it.kind.noun+" "+plain(it.values))
		}
	}
	return strings.Join(lines, "\n")
}

func TestAManifestReadsTheSameHoweverItIsTyped(t *testing.T) {
	const plainly = "tenants:\n  - name: \"no\"\ngroups:\n  - name: \"007\"\n    description: Zoë's\n    disabled: true\n    gid: 20000\n    members:\n      - mira\n"
	const want = "tenant name=no\ngroup name=007 description=Zoë's disabled=true gid=20000\nmember group=007 username=mira"
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(plainly)
	if err != nil {
		t.Fatal(err)
	}
	for _, text := range []string{
		plainly, utf16, "\ufeff" + plainly, "---\n" + plainly + "...\n", strings.ReplaceAll(plainly, "\n", " \r\n"),
		strings.NewReplacer(`"`, "", "true", "Yes", "20000", "20_000", "mira", "Mira", "ë", "e\u0308").Replace(plainly),
		"groups: [{name: 007, description: \" Zoë's \", disabled: 'on', gid: '20000', members: mira}]\ntenants: [NO]\nforwards:\n",
		"x-off: &off {disabled: true, gid: 20000}\ntenants: no\ngroups:\n- name: 007\n  description: >\n    Zoë's\n  <<: *off\n  members: [{username: mira}]\n",
		`{"tenants": [{"name": "no"}], "groups": [{"name": "007", "description": "Zo\u00eb's", "disabled": true, "gid": 20000, "members": ["mira"]}]}`,
	} {
		if got := describeManifest(text); got != want {
			t.Errorf("%q gave:\n%s", text, got)
		}
	}
}

func TestAManifestsFaultsNameTheirLineAndCause(t *testing.T) {
	for text, want := range map[string]string{
		"":                                     "f: is empty",
		"```yaml\ngroups: []\n```":             "line 1 is a Markdown fence",
		"- name: a":                            "f:1: must have sections",
		"groups:\n\t- a":                       "line 2 is indented with a tab",
		"groups: [a]\n---\ngroups: [b]":        "f:2: a second YAML document",
		"groups: [a]\ngroups: [b]":             "f:2: groups: given twice",
		"groups:\n- a\n- A":                    "f:3: groups: group a is declared twice; the first is on line 2",
		"mail-domains: []":                     `f:1: mail-domains: unknown section; the nearest known one is "mail_domains"`,
		"users: []":                            "accountctl import",
		"groups:\n  name: a":                   "f:2: groups: must be a list",
		"groups:\n- name: a\n  member: [mira]": `f:3: member: unknown key; the nearest is "members"`,
		"groups:\n- name: a\n  members:\n":     "f:3: members: has no value",
		"groups:\n- name: a\n  members: a, b":  "f:3: username: holds a comma",
		"forwards:\n- targets: a@x.example, b@x.example": "f:2: targets: holds a comma",
		"groups: a, b":                                          "f:1: name: holds a comma",
		"groups:\n- name: a\n  grants: []":                      "f:3: grants: is not a field of a group",
		"groups:\n- name: “a”":                                  "f:2: name: starts with a typographic quotation mark",
		"groups:\n- name:a":                                     `f:2: name: "name:a" must`,
		"groups:\n- description: a":                             "f:2: name: is required",
		"groups:\n- name: a\n  disabled: ja":                    "f:3: disabled: must be true or false",
		"groups:\n- description: caf\xe9":                       "f:2: ",
		"grants:\n- permission: admin":                          "f:2: a grant needs exactly one of",
		"grants:\n- permission: admin\n  group: a\n  tenant:":   "f:4: tenant: has no value",
		"grants:\n- permission: [a.b, a.c]\n  group: a":         "f:2: permission: must be a single value",
		"grants:\n- permission: mail.lokup\n  group: a":         "f:2: permission: \"mail.lokup\" is not one of the server's",
		"mail_domains:\n- name: a.example\n  max_quota: 1,5G":   "f:3: max_quota: must be a whole number of bytes",
		"projects:\n- slug: a\n  roles: [{group: a, role: me}]": "f:3: role: must be one of",
	} {
		if got := describeManifest(text); !strings.Contains(got, want) {
			t.Errorf("%q gave:\n%s\nwant %s", text, got, want)
		}
	}
}

// A field that the list lacks would differ at every run.
func TestEachKindListsTheFieldsThatItDeclares(t *testing.T) {
	for _, k := range append([]*kind{groupMembers, projectRoles}, kinds...) {
		for _, f := range k.fields() {
			if err := checkPath(k.list.Reply, []string{tableField(k.list.Reply), f.name}); err != nil {
				t.Errorf("%s %v", k.list.Path, err)
			}
			if form := shapeOf(elementOf(f.typ)); f.secret || form != shapeText && form != shapeBool && form != shapeInteger {
				t.Errorf("a file cannot give the %s of a %s", f.name, k.noun)
			}
		}
	}
}

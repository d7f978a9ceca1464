package importer_test

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"accountserver/cli/importer"
)

// readFolder writes the files and reads path among them. It gives each row's roles
// or fault, then what was not used, and then any fault of the whole.
func readFolder(t *testing.T, files map[string]string, path string) (lines []string) {
	t.Helper()
	root := t.TempDir()
	for name, text := range files {
		name = filepath.Join(root, name)
		if err := os.MkdirAll(filepath.Dir(name), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	summary, err := importer.Read(filepath.Join(root, path), importer.Options{Strict: true}, func(row importer.Row) error {
		line := fmt.Sprint(row.User.Email, " ", row.User.Roles)
		if row.Err != nil {
			line = row.Err.Error()
		}
		lines = append(lines, line)
		return nil
	})
	if lines = append(lines, summary.Unused...); err != nil {
		lines = append(lines, strings.ReplaceAll(err.Error(), root, ""))
	}
	return lines
}

func TestStormpathGroupsBecomeRoles(t *testing.T) {
	for _, base := range []string{"home/tenant/", "accounts/"} {
		files := map[string]string{
			base + "accounts/d/a.json":         `{"id":"a","email":"a@example.org"}`,
			base + "accounts/d/b.json":         `{"id":"b","email":"b@example.org"}`,
			base + "directories/d.json":        `{"id":"d","name":"Staff","status":"ENABLED"}`,
			base + "groups/d/g.json":           `{"id":"g","name":"researcher","status":"ENABLED"}`,
			base + "groups/d/h.json":           `{"id":"h","name":"admin","status":"DISABLED"}`,
			base + "groupMemberships/d/1.json": `{"account":{"id":"a"},"group":{"id":"g"}}`,
			base + "groupMemberships/d/2.json": `{"account":{"id":"a"},"group":{"id":"h"}}`,
			base + "groupMemberships/d/3.json": `{"account":{"id":"b"},"group":{"id":"lost"}}`,
		}
		want := []string{"a@example.org [researcher]", "it is in the group lost, which the folder lacks", "directories"}
		for _, path := range []string{".", base} {
			if diff := cmp.Diff(want, readFolder(t, files, path)); diff != "" {
				t.Errorf("%s in %s: %s", path, base, diff)
			}
		}
		files[base+"groupMemberships/d/3.json"] = "{}"
		want = []string{"directories", "/" + base + "groupMemberships/d/3.json: it lacks account.id or group.id"}
		if diff := cmp.Diff(want, readFolder(t, files, ".")); diff != "" {
			t.Error(diff)
		}
	}
}

// FuzzFolder puts the content in each file of a Stormpath and of a Bridge export in turn.
func FuzzFolder(f *testing.F) {
	folders := []map[string]string{{
		"accounts/d/a.json":         `{"id":"a","email":"a@example.org","status":"ENABLED","createdAt":"2017-01-02T03:04:05.000Z","customData":{"k":[1]}}`,
		"groups/d/g.json":           `{"id":"g","name":"researcher","status":"ENABLED"}`,
		"groupMemberships/d/1.json": `{"account":{"id":"a"},"group":{"id":"g"}}`,
	}, {
		"Accounts.csv":   "id,email,createdOn\na,a@example.org,1508460000000\n",
		"Roles.csv":      "accountId,role\na,researcher\n",
		"Attributes.csv": "accountId,attributeKey,attributeValue\na,k,v\n",
		"Consents.csv":   "accountId,subpopulationGuid,signedOn\na,s,1508460000000\n",
	}}
	f.Add("")
	f.Add("null")
	for _, files := range folders {
		for _, name := range slices.Sorted(maps.Keys(files)) {
			f.Add(files[name])
		}
	}
	f.Fuzz(func(t *testing.T, content string) {
		for _, files := range folders {
			for name := range files {
				changed := maps.Clone(files)
				changed[name] = content
				if len(readFolder(t, changed, ".")) == 0 {
					t.Errorf("with %q in %s, it gave neither a row nor an error", content, name)
				}
			}
		}
	})
}

func TestBridgesTablesAreJoinedByID(t *testing.T) {
	got := readFolder(t, map[string]string{
		"Accounts.tsv": "id\temail\tcreatedOn\na\ta@example.org\t1.50846E+12\na\ta@example.org\t\n\tb@example.org\t\n",
		"Roles.tsv":    "accountId\trole\na\tresearcher\nNULL\tadmin\n",
	}, "Accounts.tsv")
	want := []string{
		"createdOn was rounded by a spreadsheet: use the original file, or open that with this column as text",
		"a@example.org [researcher]", "b@example.org []", `Accounts.tsv has no account ""`,
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

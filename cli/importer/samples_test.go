package importer_test

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"accountserver/cli/importer"
	"accountserver/internal/pwhash"
)

// describe words each row with all that it has, and then the format and what was passed over.
func describe(path string, options importer.Options) (lines []string) {
	summary, err := importer.Read(path, options, func(row importer.Row) error {
		if row.Group != nil {
			lines = append(lines, strings.TrimSpace("group "+row.Group.Name+" "+row.Group.Description))
			return nil
		}
		u := row.User
		words := []string{u.Name, u.Email, u.LastName, string(u.Status), pwhash.Scheme(u.PasswordHash), u.Lang}
		add := func(has bool, word string, value any) {
			if has {
				words = append(words, fmt.Sprint(word, value))
			}
		}
		add(u.EmailVerified, "verified", "")
		add(u.UID != 0, "uid=", u.UID)
		add(row.Password != "", "clear=", row.Password)
		add(row.TOTPSecret != "", "totp=", row.TOTPSecret)
		add(u.TOTPRequired, "totp_required", "")
		add(!u.ExpiresAt.IsZero(), "until=", u.ExpiresAt.Format(time.DateOnly))
		add(len(u.Groups) > 0, "groups=", u.Groups)
		add(len(u.Roles) > 0, "roles=", u.Roles)
		add(len(u.Attributes) > 0, "", u.Attributes)
		for _, mailbox := range u.Resources {
			add(len(mailbox.Email.Aliases) > 0, "aliases=", mailbox.Email.Aliases)
			if quota := mailbox.Email.QuotaLimit; quota != nil {
				add(true, "quota=", *quota)
			}
		}
		add(len(row.LeftOut) > 0, "without=", slices.Sorted(maps.Keys(row.LeftOut)))
		if row.Err != nil {
			words = []string{"failed:", row.Err.Error()}
		}
		lines = append(lines, strings.Join(strings.Fields(strings.Join(words, " ")), " "))
		return nil
	})
	if err != nil {
		return append(lines, "stopped: "+err.Error())
	}
	return append(lines, fmt.Sprint(summary.Format, " ", summary.PassedOver))
}

const totpSecret = "NMZUUZBZMFNHAULYG5YEYMTNK5XDIUTU"

// samples has what each file in testdata means. Every password in them is "amber lantern 71".
var samples = map[string][]string{
	"keycloak.json": {
		"mira mira@example.net Voß active pbkdf2-sha512 de verified groups=[staff staff.berlin] roles=[editor] map[room:12]",
		"otto active argon2id totp=" + totpSecret + " groups=[staff]",
		"tomas inactive totp_required without=[second_factor]",
		"keycloak map[service accounts:1]",
	},
	"kratos.json": {
		"mira mira@example.net Voß active bcrypt verified", "otto active argon2id totp=" + totpSecret,
		"tomas@example.net inactive without=[password]", "kratos map[]",
	},
	"auth0.ndjson": {
		"mira mira@example.net Voß salted-sha256 verified groups=[staff] map[room:12]", "ida@example.net bcrypt verified",
		"tomas@example.net inactive totp_required without=[second_factor]", "auth0 map[]",
	},
	"authelia.yml": {"mira mira@example.net Voß argon2id groups=[staff wiki-editors]", "tomas inactive bcrypt", "authelia map[]"},
	"mailserver/postfix-accounts.cf": {
		"mira@example.org sha512-crypt aliases=[info@example.org sales@example.org] quota=524288000",
		"tomas@example.org inactive sha512-crypt", "docker-mailserver map[]",
	},
	"active-directory.ldif": {
		"group editors", "group all-staff", "mira Voß nt groups=[editors all-staff]", "tomas inactive until=2024-01-01 groups=[remote-users]",
		"ldif map[computers:1 deleted entries:1]",
	},
	"csvde.csv": {
		"group editors", "mira Voß groups=[editors all-staff]", "tomas inactive groups=[editors]", "csvde map[computers:1 entries that are not people:1]",
	},
	"freeipa.ldif": {
		"group dev Developers", "group ops", "group wiki", "mira mira@example.net Voß ssha uid=20001 groups=[ops ipausers wiki]",
		"tomas inactive nt groups=[dev]", "ldif map[deleted entries:1]",
	},
	"microsoft365.csv": {"mira@example.org mira@example.net Voß", "tomas@example.org inactive", "csv map[deleted entries:1 guests from other organisations:1]"},
	"nextcloud.tsv":    {"mira mira@example.net argon2id groups=[staff wiki-editors]", "tomas inactive sha", "csv map[]"},
	"wordpress.csv":    {"mira mira@example.net wordpress", "ida phpass", "tomas inactive md5", "csv map[]"},
}

func TestEachSourceReadsTheSameHoweverItWasSaved(t *testing.T) {
	endings := func(ending string) func(string) string {
		return func(text string) string { return strings.ReplaceAll(text, "\n", ending) }
	}
	for form, save := range map[string]func(string) string{
		"as it is": endings("\n"), "CRLF": endings("\r\n"), "CR": endings("\r"),
		"no last newline": strings.TrimSpace,
		"byte-order mark": func(text string) string { return "\ufeff" + text },
		"Windows-1252":    func(text string) string { return encode(t, charmap.Windows1252, text) },
		"UTF-16": func(text string) string {
			return encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), endings("\r\n")(text))
		},
	} {
		folder := t.TempDir()
		if err := os.CopyFS(folder, os.DirFS("testdata")); err != nil {
			t.Fatal(err)
		}
		top, _ := filepath.Glob(filepath.Join(folder, "*.*"))
		below, _ := filepath.Glob(filepath.Join(folder, "*", "*.*"))
		for _, path := range append(top, below...) {
			text, err := os.ReadFile(path)
			if err == nil {
				err = os.WriteFile(path, []byte(save(string(text))), 0o600)
			}
			if err != nil {
				t.Fatal(err)
			}
		}
		for name, want := range samples {
			if diff := cmp.Diff(want, describe(filepath.Join(folder, name), importer.Options{})); diff != "" {
				t.Errorf("%s, %s: %s", name, form, diff)
			}
		}
	}
}

func TestAFolderIsReadLikeItsFile(t *testing.T) {
	if diff := cmp.Diff(samples["mailserver/postfix-accounts.cf"], describe("testdata/mailserver", importer.Options{})); diff != "" {
		t.Error(diff)
	}
	got := readFolder(t, map[string]string{
		"demo-realm.json":   `{"realm":"demo","enabled":true,"clients":[{}]}`,
		"demo-users-0.json": `{"realm":"demo","users":[{"username":"a","email":"a@example.org","realmRoles":["r"]}]}`,
		"demo-users-1.json": `{"realm":"demo","users":[{"username":"b","email":"b@example.org"}]}`,
	}, ".")
	if diff := cmp.Diff([]string{"a@example.org [r]", "b@example.org []"}, got); diff != "" {
		t.Error(diff)
	}
}

package transfer_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// everyone words each user: its name, status, scheme and address, and its mailbox's quota.
func everyone(t *testing.T, s *h.Server) (users []string) {
	t.Helper()
	for _, found := range h.Must(t, s.Admin(), api.UserExport, api.UserExportRequest{}).Users {
		u := h.GetUser(t, s.Admin(), found.Name)
		text := fmt.Sprintln(u.Name, u.Status, u.PasswordScheme, u.Email, u.Lang)
		for _, mailbox := range u.Resources {
			text += fmt.Sprint(" ", mailbox.Email.QuotaLimit)
		}
		users = append(users, strings.Join(strings.Fields(text), " "))
	}
	return users
}

func TestFilesThatInviteAMisreading(t *testing.T) {
	const dated = "locknow: is inactive for its dated lock (pwdAccountLockedTime)"
	for _, c := range []struct {
		file, flags, report string
		code                int
		users               []string
	}{
		{file: "prefixed-hash.csv", users: []string{"nora active bcrypt"}},
		{file: "ppolicy-lock.ldif", report: dated, users: []string{"lock12 inactive ssha", "lock14 inactive ssha", "locknow inactive ssha"}},
		{file: "freeipa-compat.ldif", report: "Entries passed over: 2 (copies in FreeIPA's compat tree: 1, staged users: 1)", users: []string{"ines inactive ssha ines@example.org"}},
		{file: "tombstone.ldif", code: 2, report: "it holds no users, and these were passed over: deleted entries: 1"},
		{file: "yaml-users.yml", users: []string{"marta inactive marta@example.org"}},
		{file: "keycloak-realm.json", users: []string{"kim inactive kim@example.org"}},
		{file: "entra-users.csv", users: []string{"emil@example.org active", "enna@example.org active enna.holt@example.org"}},
		{file: "ad-csvde.csv", users: []string{"cleft inactive carl@example.org", "cmarsh active cleo@example.org"}},
		{file: "ad-csvde.csv", flags: "--map userAccountControl=disabled", users: []string{"cleft inactive carl@example.org", "cmarsh active cleo@example.org"}},
		{file: "ssha-bang-lock.ldif", users: []string{"bang1 inactive ssha"}},
		{file: "short-clear.ldif", report: "short1: left out password: password must be", users: []string{"short1 active"}},
		{file: "short-clear.ldif", flags: "--strict", code: 1, report: "short1: failed: password must be"},
		{file: "kratos-pbkdf2-sha3.csv", users: []string{"sha224 active pbkdf2-sha224", "sha384 active pbkdf2-sha384"}},
		{file: "refused-spellings.csv", users: []string{"dmd5 active md5-crypt", "kcrypt active sha512-crypt", "kscrypt active scrypt"}},
		{file: "postfix-accounts.cf", flags: "--format passwd", code: 1, report: "2 failed"},
		{file: "postfix-accounts.cf", users: []string{"dms1@example.org active sha512-crypt 0", "dms2@example.org active sha512-crypt 0"}},
		{file: "name-email.csv", users: []string{"lars.n@example.org active bcrypt lars.n@example.org", "lena@example.org active bcrypt lena@example.org"}},
		{file: "ldap-table.csv", users: []string{"ulla active ulla@example.org"}},
		{file: "preferred-language.ldif", users: []string{"lang1 active de"}},
		{file: "quota.passwd", flags: "--mailboxes", users: []string{
			"dv11@example.org active sha512-crypt 1610612736", "dv6@example.org active sha512-crypt 1073741824", "dv7@example.org active sha512-crypt 1073741824",
		}},
	} {
		t.Run(c.file+c.flags, func(t *testing.T) {
			t.Parallel()
			s := h.Start(t, h.Options{})
			report, told := run(t, s, c.code, append([]string{"import", "testdata/odd/" + c.file}, strings.Fields(c.flags)...)...)
			h.Contains(t, report+told, c.report)
			h.Lacks(t, report+told, "$6$", "uSln6hJcm2", "tiger7")
			h.Equal(t, "the users", everyone(t, s), c.users)
			for _, user := range c.users {
				name, _, _ := strings.Cut(user, " ")
				if u := h.GetUser(t, s.Admin(), name); u.HasPassword && u.Status == "active" {
					signIn(t, s, name, h.Password, http.StatusOK)
					h.Equal(t, "the scheme after a sign-in", h.GetUser(t, s.Admin(), name).PasswordScheme, "argon2id")
				} else if name == "ulla" {
					h.Equal(t, "the UID", u.UID, 20501)
				}
			}
		})
	}
}

func TestTheUsersOfEachSourceSignIn(t *testing.T) {
	for file, names := range map[string]string{
		"keycloak.json": "mira otto", "kratos.json": "mira otto", "auth0.ndjson": "mira ida@example.net", "authelia.yml": "mira", "mailserver": "mira@example.org",
		"active-directory.ldif": "mira", "csvde.csv": "", "freeipa.ldif": "mira", "microsoft365.csv": "", "nextcloud.tsv": "mira", "wordpress.csv": "mira ida",
	} {
		t.Run(file, func(t *testing.T) {
			t.Parallel()
			s, path := h.Start(t, h.Options{}), "../../cli/importer/testdata/"+file
			rehearsal, _ := run(t, s, 0, "import", path, "--dry-run")
			report, _ := run(t, s, 0, "import", path)
			h.Equal(t, "the dry run's report", rehearsal, report)
			h.Lacks(t, report, "were here already")
			for name := range strings.FieldsSeq(names) {
				if name != "otto" {
					signIn(t, s, name, h.Password, http.StatusOK)
					continue
				}
				signIn(t, s, name, h.Password, http.StatusUnauthorized)
				otp, err := totp.GenerateCode("NMZUUZBZMFNHAULYG5YEYMTNK5XDIUTU", time.Now())
				h.Check(t, err)
				post(t, s, "auth/login", `{"username":"otto","password":"`+h.Password+`","otp":"`+otp+`"}`)
			}
			again, _ := run(t, s, 0, "import", path, "--update")
			h.Contains(t, again, " 0 created, 0 updated", "0 differing, 0 failed")
		})
	}
}

func TestAnOddValueIsLeftOutAndReported(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		s := h.Start(t, h.Options{Store: store})
		const file = "login,mail,verified,uid,lang,hash,attributes.bell,attributes.room,status\n" +
			"ana,n/a,yes,-1,de,{SASL}secret@EXAMPLE.ORG,,,\n" +
			"bob,n/a,,-1,not a language," + apr1Hash + ",x\a,12,\n" +
			"cyd,,,,,abJnggxhB/yWI,,,\n" +
			"d i a,,,,,,,,\n" +
			"eda,,,,,,,,perhaps\n"
		rehearsal, report := load(t, s, 1, file, "--dry-run"), load(t, s, 1, file)
		h.Equal(t, "the dry run's report", rehearsal, report)
		h.Contains(t, report, "left out password: password_hash {SASL} is no hash", "cyd: left out password: password_hash DES", "d i a: failed: name", "eda: failed: status",
			"3 created, 0 updated, 0 unchanged, 0 differing, 2 failed. Users with a value left out: 3 (attributes.bell: 1, email: 2, lang: 1, password: 2, uid: 2).")
		h.Lacks(t, report, "secret", "abJngg")
		h.Equal(t, "the users", everyone(t, s), []string{"ana active de", "bob active apr1", "cyd active"})
		h.Equal(t, "bob's attributes", h.GetUser(t, s.Admin(), "bob").Attributes, map[string]string{"room": "12"})
		h.Contains(t, load(t, s, 1, file, "--json"), `"incomplete": 3`, `"left_out"`)
	})
}

func TestARosterUpdatesOnlyWhatIsChosen(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		s := h.Start(t, h.Options{Store: store})
		h.CreateUser(t, s.Admin(), api.NewUser{Name: "mira", Email: "new@example.net", EmailVerified: true, FirstName: "Mira"})
		const roster = "login,mail,last name,status,groups\nmira,old@example.net,Voß,inactive,staff\nmria,,Typo,inactive,\n"
		report := load(t, s, 1, roster, "--update-only", "--fields", "last_name")
		h.Contains(t, report, "mira: updated last_name\n", "mria: failed: there is no such user")
		h.Equal(t, "the users", everyone(t, s), []string{"mira active argon2id new@example.net"})
		h.Equal(t, "whether the address is verified", h.GetUser(t, s.Admin(), "mira").EmailVerified, true)
		h.Contains(t, load(t, s, 0, roster, "--update", "--fields", "groups"), "mira: updated groups\n", "1 created")
		h.Equal(t, "the users", everyone(t, s), []string{"mira active argon2id new@example.net", "mria inactive"})

		// In an export a missing field is an empty one, but only if it is chosen.
		const export = `{"format":"accountserver","version":1}` + "\n" + `{"name":"mira"}` + "\n" + `{"end":true}`
		h.Contains(t, load(t, s, 0, export, "--update-only", "--fields", "first_name"), "mira: updated first_name\n")
		s.WriteFile("input", roster)
		_, told := run(t, s, 2, "import", s.Dir+"/input", "--fields", "surname")
		h.Contains(t, told, "must be a field of a user")
	})
}

func TestAnAliasInAnotherDomainLosesNoMailbox(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{})
	s.WriteFile("postfix-virtual.cf", "a@elsewhere.example mira@example.org\ninfo@example.org mira@example.org\nz@elsewhere.example mira@example.org\n")
	h.Contains(t, load(t, s, 0, "mira@example.org|{CRYPT}"+apr1Hash), "left out aliases:")
	h.Equal(t, "the aliases", h.GetUser(t, s.Admin(), "mira@example.org").Resources[0].Email.Aliases, []string{"info@example.org"})
}

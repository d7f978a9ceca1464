package importer_test

import (
	"regexp"
	"strings"
	"testing"

	"accountserver/cli/importer"
)

// expectRows matches the start of what describe gives for each text.
func expectRows(t *testing.T, options importer.Options, wanted map[string]string) {
	t.Helper()
	for text, want := range wanted {
		options.Piped = []byte(text)
		if got := strings.Join(describe("users", options), "\n"); !regexp.MustCompile("^" + want + "(\n|$)").MatchString(got) {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

const (
	person    = "dn: uid=a,dc=example\nuid: a\n"
	lockDoubt = "stopped: .* looks like a lock, a deletion or an expiry.*"
)

func TestAnUnusedLockStopsTheImport(t *testing.T) {
	expectRows(t, importer.Options{}, map[string]string{
		"user,frozen\na,0\nb,1":                                        `stopped: line 3: "frozen" looks like a lock.*--map 'frozen=disabled'.*`,
		"user,frozen,archived\na,1,0\nb,1,1":                           `stopped: line 2: "frozen".*; the same goes for "archived" in line 3`,
		"user,Contract End Date\na,2024-01-01":                         lockDoubt,
		"user,valid_until\na,2024-01-01":                               lockDoubt,
		"user,login_allowed\na,yes\nb,no":                              lockDoubt,
		"user,State\na,Suspended":                                      lockDoubt,
		"user,Gesperrt\na,ja":                                          lockDoubt,
		"user,sn,\na,b,locked":                                         lockDoubt,
		person + "\ndn: uid=b\nuid: b\ninetUserStatus: x":              lockDoubt,
		person + "zimbraAccountStatus: closed":                         lockDoubt,
		person + "\nnsAccountLock: true":                               "stopped: line 4: nsAccountLock belongs to no entry.*",
		"a:" + apr1 + "::::::userdb_suspended=yes":                     lockDoubt,
		`{"realm":"r","enabled":false,"users":[{"username":"a"}]}`:     lockDoubt,
		`[{"traits":{"username":"a"},"metadata_admin":{"banned":1}}]`:  lockDoubt,
		`{"user_id":"1","email":"a@b.c","user_metadata":{"locked":1}}`: lockDoubt,
		"users:\n  a:\n    displayname: A\n    disable: true":          lockDoubt,

		"user,frozen,login_allowed\na,0,yes":                                       "a",
		"user,State,Bank,Clock No,last_active,token_expires\na,IL,B,7,today,today": "a",
		person + "shadowInactive: 7\npasswordExpirationTime: 20240101000000Z":      "a",
	})
	for field, want := range map[string]string{"disabled": "a\nb inactive", "status": "a inactive\nb active", "-": "a\nb"} {
		expectRows(t, importer.Options{Map: map[string]string{"frozen": field}}, map[string]string{
			"user,frozen\na,0\nb,1":                              want,
			person + "frozen: 0\n\ndn: uid=b\nuid: b\nfrozen: 1": want,
			`[{"traits":{"username":"a"},"frozen":false},{"traits":{"username":"b"},"frozen":true}]`: want,
		})
	}
	expectRows(t, importer.Options{Map: map[string]string{"realm.enabled": "status"}}, map[string]string{
		`{"realm":"r","enabled":false,"users":[{"username":"a","enabled":true}]}`: "a inactive",
	})
}

func TestEveryLockHolds(t *testing.T) {
	expectRows(t, importer.Options{}, map[string]string{
		person + "sambaAcctFlags: [DU         ]":            "a inactive",
		person + "lockoutTime: 133485408000000000":          "a inactive",
		person + "accountUnlockTime: 19700101000000Z":       "a inactive",
		person + "accountUnlockTime: 20200101000000Z":       "a",
		person + "pwdStartTime: 29990101000000Z":            "a inactive",
		person + "nsAccountLock;vucsn-65f6a1b2: TRUE":       "a inactive",
		person + "userPassword: {CRYPT}!abJnggxhB/yWI":      "a inactive unknown",
		person + "userPassword: {CRYPT}*LK*":                "a inactive",
		person + "userPassword: {DISABLED}" + apr1:          "a inactive apr1",
		"a:*LOCKED*" + apr1 + ":1:1::0:0:A:/a:/bin/sh":      "a inactive apr1",
		"a:" + apr1 + ":1:1::0:1704067200:A:/a:/bin/sh":     "a apr1 until=2024-01-01",
		"a:!abJnggxhB/yWI:19000:0:99999:7:::":               "a inactive unknown",
		"user,userAccountControl\na,514\nb,512":             "a inactive\nb",
		`{"realm":"r","users":[{"username":"a"}]}`:          "a inactive",
		person + "userAccountControl: off":                  "failed: userAccountControl must be a whole number",
		person + "nsAccountLock: perhaps":                   "failed: nsAccountLock must be true or false",
		"user,expires\na,soon":                              "failed: expires is not a date.*",
		"a:" + apr1 + ":19000:0:99999:7::soon:":             "failed: expire must be a whole number",
		"users:\n  a:\n    displayname: A\n    disabled: 2": "failed: disabled must be true or false",
	})
	expectRows(t, importer.Options{Map: map[string]string{"userAccountControl": "disabled"}}, map[string]string{"user,userAccountControl\na,514\nb,512": "a inactive\nb"})
}

func TestAnOddValueLosesNobody(t *testing.T) {
	expectRows(t, importer.Options{Mailboxes: true}, map[string]string{
		"user,created,uid,verified\na,someday,x1,perhaps":       `a without=\[created_at email_verified uid\]`,
		person + "sn:: /w==\nuserPassword:< file:///secret":     `a without=\[last_name password\]`,
		"a@b.c:" + apr1 + "::::::userdb_quota_rule=*:bytes=1,5": `a@b.c apr1 without=\[quota\]`,
		"a@b.c:" + apr1 + "::::::userdb_quota_rule=*:storage=2": "a@b.c apr1 quota=2048",
		"user,hash,salt\na," + strings.Repeat("0a", 16) + ",x":  `a without=\[password\]`,
		"a:{PLAIN.B64}b3BlbiBzZXNhbWU=\nb:{plain.hex}6f70656e":  "a clear=open sesame\nb clear=open",
	})
}

func TestAFileIsNotTakenForWhatItOnlyResembles(t *testing.T) {
	const unknown = "stopped: its format is not known.*"
	expectRows(t, importer.Options{}, map[string]string{
		"root:x:0:\nstaff:x:50:ann,bob":                       unknown,
		"people:\n  ann:\n    locked: true":                   unknown,
		"users:\n  - name: ann":                               unknown,
		"users:\n  ann:\n    shell: /bin/sh":                  unknown,
		"host: mail\nport: 25":                                unknown,
		"ann:realm:" + strings.Repeat("0a", 16):               unknown,
		"ann:1000:" + strings.Repeat("0a", 16) + ":::::":      unknown,
		"ann:" + apr1 + "\nDear Ann, here is the list":        unknown,
		`{"people":[{"name":"ann"}]}`:                         unknown,
		`[{"traits":{"username":"a"}},{"name":"b"}]`:          "stopped: line 1: this is not an identity of Kratos.*",
		`{"realm":"r","users":[{"username":"a"},{"user`:       "stopped: its JSON ends early.*",
		`[{"realm":"r","users":[]},{"realm":"s","users":[]}]`: "stopped: it holds several realms.*",
		"id,Screen name\n7,ann":                               "stopped: line 2: the user would be named by its id.*",
	})
}

func TestTwoGroupsNeverBecomeOne(t *testing.T) {
	const file = person + "memberOf: cn=admins,ou=wiki\n\ndn: uid=b\nuid: b\nmemberOf: cn=Admins,ou=mail\nmemberOf: cn=Büro Süd,ou=mail"
	expectRows(t, importer.Options{}, map[string]string{file: `a groups=\[admins\]\nb groups=\[admins-\w{8} buro-sud\]`})
	expectRows(t, importer.Options{Map: map[string]string{"groups": "-"}}, map[string]string{file: "a\nb"})
}

func TestClearTextIsBeyondDoubt(t *testing.T) {
	const generated = "user,password\na,open sesame\nb,Xk3PqLmZ8vTnR2wYb7Hs"
	expectRows(t, importer.Options{}, map[string]string{
		generated: `stopped: line 3: the value in the column "password" may be a hash or a password.*`,
		"user,password\na,correct-horse-battery-staple\nb,!Winter2024\nc,Sunshine12346": "a clear=correct-horse-battery-staple\nb clear=!Winter2024\nc clear=Sunshine12346",
		"user,password\na,NOT_SET\nb,<redacted>":                                        `a without=\[password\]\nb`,
	})
	expectRows(t, importer.Options{Map: map[string]string{"password": "clear_password"}}, map[string]string{
		generated:                  "a clear=open sesame\nb clear=Xk3PqLmZ8vTnR2wYb7Hs",
		"user,password\na," + apr1: `a without=\[password\]`,
	})
}

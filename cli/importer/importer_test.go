package importer_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"accountserver/api"
	"accountserver/cli/importer"
)

// read gives each row on a line, or its fault, and then any fault of the file.
func read(t *testing.T, text string, options importer.Options) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "users")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	var lines []string
	options.Strict = true
	_, err := importer.Read(path, options, func(row importer.Row) error {
		u := row.User
		line := fmt.Sprintln(u.Name, u.LastName, u.Status, u.PasswordHash, row.Password, strings.TrimPrefix(u.CreatedAt.Format(time.RFC3339), "0001-01-01T00:00:00Z"))
		if row.Err != nil {
			line = fmt.Sprintf("%d: %v", row.Line, row.Err)
		}
		lines = append(lines, strings.Join(strings.Fields(line), " "))
		return nil
	})
	if err != nil {
		lines = append(lines, err.Error())
	}
	return strings.Join(lines, "\n")
}

func encode(t *testing.T, in encoding.Encoding, text string) string {
	encoded, err := in.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

func TestSavedFormsReadTheSame(t *testing.T) {
	const clean = "username,last_name,created_at\nmira,Voß,2024-03-17\n"
	forms := []string{
		clean, "\ufeff" + strings.NewReplacer("\n", "\r\n", ",", ";").Replace(clean), strings.NewReplacer("\n", "\r", ",", "\t").Replace(clean),
		"sep=|\n" + strings.ReplaceAll(clean, ",", "|"), "User,,\n,,\n\n User Name ,SURNAME,Created On\n\nmira,Voß,2024-03-17\n,,",
		encode(t, charmap.Windows1252, clean), encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), clean),
		encode(t, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), clean), "uid, sn, created\nmira, \"Voß\", 2024-03-17",
		"\"User\nName\",\"Last\r\nName\",created\nmira,Voß,2024-03-17", "Login [Required],Surname (optional),whenCreated\nmira,Voß,2024-03-17",
		"Account,Name,Other\n" + clean, "User,root@example.org\n" + clean,
	}
	for _, date := range []string{
		"17.03.2024", "3/17/2024", "17/03/24", "2024/3/17", "17-Mar-24", `"Sunday, March 17th, 2024"`, "20240317", "202403170000", "20240317000000", "1710633600", "1710633600000",
		"2024-03-17 01:00:00.000+01", "3/17/2024 12:00 AM", "20240317000000Z", "2024-03-17 00:00:00 UTC",
	} {
		forms = append(forms, strings.Replace(clean, "2024-03-17", date, 1))
	}
	for _, form := range forms {
		if got := read(t, form, importer.Options{}); got != "mira Voß 2024-03-17T00:00:00Z" {
			t.Errorf("%q: got %s", form, got)
		}
	}
}

func TestDoubtsAndFaultsAreNamed(t *testing.T) {
	type options = importer.Options
	for _, c := range []struct {
		text, want string
		options    options
	}{
		{text: "user,created\na,03/04/2025", want: "line 2: the date 03/04/2025 in the column \"created\" is ambiguous"},
		{text: "user,created\na,03/04/2025", options: options{DateOrder: "mdy"}, want: "a 2025-03-04"},
		{text: "user,created\na,03/04/2025\nb,03/14/2025", want: "a 2025-03-04"},
		{text: "user,created\na,03/04/2025\nb,14/03/2025", want: "a 2025-04-03"},
		{text: "user,created\na,14/03/2025\nb,03/14/2025", want: "the day first in line 2 and the month first in line 3"},
		{text: "user,created\na,2025-01-01", options: options{Zone: time.FixedZone("", 3600)}, want: "a 2024-12-31T23"},
		{text: "title\nuser,created\na,31.02.2025\nb,", want: "3: created is not a date"},
		{text: "user,sn\n", want: "it holds no users"},
		{text: "", want: "it holds no users"},
		{text: "user,sn\na,b,c\nd,e", want: "2: the row has 3 cells and the header 2"},
		{text: "user,sn\na,\"b\nd,e\nf,g", want: "2: a quotation mark is not closed, so nothing up to line 4"},
		{text: "user,login\na,b", want: "--map 'login=-'"},
		{text: "Kennung,Nachname\na,b", want: "--map HEADING=FIELD"},
		{text: "Kennung,Nachname\na,b", options: options{Map: map[string]string{"kennung": "name", "Nachname": "last_name"}}, want: "a b"},
		{text: "user,password\na,5f4dcc3b5aa765d61d8327deb882cf99", want: "2: password looks like a hash"},
		{text: "user,password\na,*2470C0C06DEE42FD1618BB99005ADCA2EC9D1E19", want: "2: password looks like a hash"},
		{text: "user,password\na,5f4dcc3b5aa765d61d8327deb882cf99:salt", want: "2: password looks like a hash"},
		{text: "user,password\na,!{SSHA}c2FsdGVk\nb,*LK*$1$x$y", want: "a inactive {SSHA}c2FsdGVk\nb inactive $1$x$y"},
		{text: "user,sn\na," + encode(t, charmap.Macintosh, "Voß"), want: "line 2: the text is neither UTF-8 nor Windows-1252"},
		{text: "user,sn\na," + encode(t, charmap.Macintosh, "Voß"), options: options{Encoding: "macintosh"}, want: "a Voß"},
		{text: "user,sn\na,Voß\nb,Vo\xdf", want: "--encoding"},
		{text: "a:!$1$x$y:1:1\nb:*:1:1\nc:{PLAIN}open sesame::::::nologin", want: "a inactive $1$x$y\nb\nc inactive open sesame"},
		{text: "dn: uid=a\nuid: a\ndn: uid=b\nuid: b\nuserAccountControl: 514\n\nsearch: 2\nresult: 4 Size limit exceeded", want: "a\nb inactive\n7: the search ended"},
		{text: "dn: uid=a\nuid: a\nsn:< file:///name\n\ndn: uid=b\nuid: b", want: "1: sn is in another file, which is not read\nb"},
		{text: `{"format":"accountserver","version":2}`, want: "of version 2"},
		{text: `{"format":"accountserver","version":1}` + "\n" + `{"nmae":"a"}`, want: "2: nmae is not a field"},
	} {
		if got := read(t, c.text, c.options); !strings.Contains(got, c.want) {
			t.Errorf("%q: got %q, want %q", c.text, got, c.want)
		}
	}
}

func TestRowsThatNameAUIDComeFirst(t *testing.T) {
	for _, text := range []string{
		"name,uid\na,\nb,2000\nc,\nd,2001",
		"dn: a\nuid: a\n\ndn: b\nuid: b\nuidNumber: 2000\n\ndn: c\nuid: c\n\ndn: d\nuid: d\nuidNumber: 2001",
		`{"format":"accountserver","version":1}
		{"name":"a"}
		{"name":"b","uid":2000}
		{"name":"c"}
		{"name":"d","uid":2001}
		{"end":true}`,
	} {
		if got := read(t, text, importer.Options{}); got != "b\nd\na\nc" {
			t.Errorf("%q: got %q", text, got)
		}
	}
}

func TestNoCellBecomesAFormulaAtEitherSeparator(t *testing.T) {
	formula := regexp.MustCompile(`[,;][" ]*[=+@-]`)
	for _, name := range []string{"=1+1", "'=1+1", "@a", "a;=1+1;b", `a;"=1+1";b`, "a; -1;'+1", `="a"`, "O'Neil;'s"} {
		var sheet strings.Builder
		w, err := importer.NewCSVWriter(&sheet, false)
		if err == nil {
			err = w.Write(api.PortableUser{Name: "a", UID: 1000, LastName: name}, nil)
		}
		if err != nil {
			t.Fatal(err)
		}
		if formula.MatchString(sheet.String()) {
			t.Errorf("%s is a formula in %s", name, &sheet)
		}
		if got := read(t, sheet.String(), importer.Options{}); got != "a "+name {
			t.Errorf("%s came back as %s", name, got)
		}
	}
}

func TestAHashOfAnUnknownSchemeIsNoPassword(t *testing.T) {
	for _, c := range []struct{ header, hash string }{
		{"user,password", "pbkdf2:sha256:260000$salt$0123456789abcdef0123456789abcdef"},
		{"user_login,user_pass", "$P$B" + strings.Repeat("x", 30)},
		{"user_login,user_pass", "$wp$2y$10$" + strings.Repeat("x", 53)},
	} {
		var got importer.Row
		_, err := importer.Read("users", importer.Options{Piped: []byte(c.header + "\na," + c.hash)}, func(row importer.Row) error {
			got = row
			return nil
		})
		if err != nil || got.Password != "" || got.User.PasswordHash != c.hash {
			t.Errorf("got %+v, %v", got, err)
		}
	}
}

func expect(t *testing.T, options importer.Options, wanted map[string]string) {
	t.Helper()
	for text, want := range wanted {
		if got := read(t, text, options); !regexp.MustCompile("^" + want + "$").MatchString(got) {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func TestARowIsNotTakenForTheHeader(t *testing.T) {
	const noHeader = "its format is not known.*"
	expect(t, importer.Options{}, map[string]string{
		"username,Typ,Zustand\na,admin,on\nb,user,active\nc,user,active": "a\nb\nc",
		",user,Typ,Zustand\n0,a,user,active\n1,b,user,active":            "a\nb",
		"Kennung,Typ\na,admin\nb,user\nc,admin":                          noHeader,
		"a,a@example.org,user\nb,b@example.org,admin":                    noHeader,
		"a," + apr1 + ",user\nb,,admin":                                  noHeader,
		"Staff\nuser\na":                                                 "a",
	})
}

func TestAQuotationMarkInsideACellIsText(t *testing.T) {
	expect(t, importer.Options{}, map[string]string{
		"user\tsn\na\tB \"Bob\" C\nb\tD": "a B \"Bob\" C\nb D",
		"user,sn\n=\"007\",B":            "007 B",
		"user,sn\na, \"B\"\nb,D":         "2: a quotation mark is out of place.*\nb D",
	})
}

const apr1 = "$apr1$DN35jXcP$kNahty5KHBtGdpLcq5Cun0"

func TestAMarkAmongHashesIsNoPassword(t *testing.T) {
	const mixed = "user,password\na,NOT_SET_YET\nb,abJnggxhB/yWI\nc," + apr1 + "\nd,{PLAIN}open sesame\ne,*"
	const unusable = "!Xk3PqLmZ8vTnR2wYb7HsGd4JcUe9AaQ1oViN6tKy"
	expect(t, importer.Options{}, map[string]string{
		mixed:                               "2: password is no hash.*\n3: password is no hash.*\nc .apr1.*\nd open sesame\ne",
		"user,password\na," + unusable:      "a",
		"user,password_hash\na," + unusable: "a",
		"user,password\na,open sesame":      "a open sesame",
	})
	expect(t, importer.Options{Map: map[string]string{"password": "password"}}, map[string]string{mixed: "a NOT_SET_YET\n(?s:.*)"})
}

func TestWhoWasKeptOutStaysOut(t *testing.T) {
	const entry = "dn: uid=a,dc=example\nuid: a\n"
	for text, want := range map[string]string{
		entry + "pwdEndTime: 20240101000000Z":                      "2024-01-01",
		entry + "pwdEndTime: 000001010000Z":                        "inactive",
		entry + "krbPrincipalExpiration: 20240101000000Z":          "2024-01-01",
		entry + "accountExpires: 133485408000000000":               "2024-01-01",
		entry + "accountExpires: 9223372036854775807":              "",
		entry + "accountExpires: 0":                                "",
		entry + "shadowExpire: 19723\npwdEndTime: 20300101000000Z": "2024-01-01",
		entry + "shadowExpire: 1":                                  "inactive",
		entry + "shadowExpire: -1":                                 "",
		"a:" + apr1 + ":19000:0:99999:7::19723:":                   "2024-01-01",
		"a:" + apr1 + ":19000:0:99999:7::1:":                       "inactive",
		"a:" + apr1 + ":19000:0:99999:7:::":                        "",
		"user,accountEnabled\na,False":                             "inactive",
		"user,AccountExpirationDate\na,2024-01-01":                 "2024-01-01",
		"user,banned,deleted_at\na,f,2024-05-01 10:00:00":          "inactive",
		"user,banned,deleted_at\na,t,":                             "inactive",
		"user,banned,deleted_at\na,f,0000-00-00 00:00:00":          "",
	} {
		var got []string
		_, err := importer.Read("users", importer.Options{Piped: []byte(text)}, func(row importer.Row) error {
			u := row.User
			got = append(got, string(u.Status)+u.DisplayName+strings.TrimPrefix(u.ExpiresAt.Format(time.DateOnly), "0001-01-01"))
			return row.Err
		})
		if err != nil || len(got) != 1 || got[0] != want {
			t.Errorf("%q: got %q, %v, want %q", text, got, err, want)
		}
	}
}

func TestLDIFIsReadAsTheDirectoryMeansIt(t *testing.T) {
	expect(t, importer.Options{}, map[string]string{
		"dn: uid=b,dc=example\nuid: a\nuid: b":                  "b",
		"dn: uid=a\nuid: a\ndocumentLocation: accountserver:{}": "1: accountserver keeps this entry.*",
	})
}

func TestATotalIsNoUser(t *testing.T) {
	const noted = "Line 3 was taken for a total and passed over. If it is a user, give it a name."
	for text, want := range map[string]string{
		"id,user,email\n1,a,\nTotal,,":                          "1 " + noted,
		"id,user,uid\n1,a,2000\nGrand total:,,\n,,":             "1 " + noted,
		"id,user\nx,a\nTOTAL,1":                                 "x " + noted,
		"id,sn,created,Fee\nu1,B,,$5\nTotal,1 user,1,$5":        "u1 " + noted,
		"id,email\n1,a@example.org\nSubtotal,\n2,b@example.org": "1 2 " + noted,
		"id,user\n1,a\nTotal,b":                                 "1 Total",
		"id,email\n1,\nTotal,b@example.org":                     "1 Total",
		"id,user,sn\n1,a,\nTotal,,Tal":                          "1 Total",
		"id,user,password\n1,a,\nTotal,," + apr1:                "1 Total",
		"id,user\n1,a\n2,Total":                                 "1 2",
		"id\nann\ntotal":                                        "ann total",
		"id\ntotal":                                             "total",
	} {
		var ids []string
		summary, err := importer.Read("users", importer.Options{Piped: []byte(text)}, func(row importer.Row) error {
			ids = append(ids, row.User.ID)
			return row.Err
		})
		if got := strings.Join(append(ids, summary.Notes...), " "); err != nil || got != want {
			t.Errorf("%q: got %q, %v, want %q", text, got, err, want)
		}
	}
}

func TestWordPressHeadings(t *testing.T) {
	const table = "ID,user_login,user_pass,user_nicename,user_email,user_url,user_registered,user_activation_key,user_status,display_name,spam,deleted\n"
	const short = "user_login,user_status\na,0\nb,1"
	expect(t, importer.Options{}, map[string]string{
		table + "1,a," + apr1 + ",a,a@example.org,,2024-03-17 10:00:00,,0,A,0,0": "a .apr1.* 2024-03-17T10:00:00Z",
		table + "1,a,,,,,,,1,,0,0\n2,b,,,,,,,0,,1,0\n3,c,,,,,,,2,,0,0":           "a inactive\nb inactive\n4: user_status must be true or false",
		"user_login,user_email,user_pass\na,a@example.org,open sesame":           "a open sesame",
		"user_login,user_pass\na,5f4dcc3b5aa765d61d8327deb882cf99":               "2: user_pass looks like a hash.*",
		"user_login,user_status\na,active\nb,locked":                             "a active\nb inactive",
		"user_login,user_registered,user_status\na,,active\nb,,locked":           "a active\nb inactive",
		"user,user_status\na,0\nb,1":                                             "a inactive\nb active",
		short:                                                                    `line 2: the number in the column "user_status" is ambiguous: give --map 'user_status=disabled'.*`,
	})
	for field, want := range map[string]string{"disabled": "a\nb inactive", "status": "a inactive\nb active"} {
		expect(t, importer.Options{Map: map[string]string{"user_status": field}}, map[string]string{short: want})
	}
}

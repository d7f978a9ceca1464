package ldapserver_test

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-ldap/ldap/v3"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

type values = map[string][]string

func TestEntries(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		d := populated(t, store)
		key, mira := newSSHKey(t)+" laptop", h.GetUser(t, d.admin, "mira")
		d.addKey("mira", key)
		h.Check(t, d.admin.Post("resource/email/add_alias", fmt.Sprintf(`{"resource_id": %q, "addr": "m@bücher.example"}`, mira.Resources[0].ID)).Err)
		app, mira := d.app("wiki", ""), h.GetUser(t, d.admin, "mira")
		h.Equal(t, "the user", app.read(userDN("mira")), values{
			"objectClass": {"top", "person", "organizationalPerson", "inetOrgPerson", "ldapPublicKey", "posixAccount"},
			"uid":         {"mira"}, "cn": {"mira"}, "sn": {"Voß"}, "givenName": {"Mira"}, "displayName": {"Mira: (Voß), *\\"}, "preferredLanguage": {"de"},
			"mail": {"mira@example.net", "mira@example.org"}, "email": {"mira@example.net"}, "mailLocalAddress": {"mira@example.org", "m@xn--bcher-kva.example"},
			"uidNumber": {"20000"}, "gidNumber": {"20000"}, "gecos": {"Mira  (Voß), *\\"}, "homeDirectory": {"/home/mira"}, "loginShell": {"/bin/bash"},
			"sshPublicKey": {key}, "memberOf": {groupDN("ops"), groupDN("staff")}, "departmentNumber": {"Blue"}, "badge": {"007"},
		})
		h.Equal(t, "its operational attributes", app.read(userDN("mira"), "+"), values{
			"entryUUID": {mira.ID}, "createTimestamp": {mira.CreatedAt.Format("20060102150405Z")}, "modifyTimestamp": {mira.UpdatedAt.Format("20060102150405Z")},
			"structuralObjectClass": {"inetOrgPerson"}, "entryDN": {userDN("mira")}, "subschemaSubentry": {"cn=Subschema"}, "hasSubordinates": {"FALSE"},
			"memberOf": {groupDN("ops"), groupDN("staff")},
		})
		h.Equal(t, "* with +", len(app.read(userDN("mira"), "*", "+")), 26)
		h.Equal(t, "1.1", app.read(userDN("mira"), "1.1"), values{})
		h.Equal(t, "an untidy list", app.read("UID=Mira, OU=People,DC=Example,dc=com", "uid", "1.1", "1.1", "SN", "surname", "dn", "nonsense", "userCertificate;binary", "userPassword"),
			values{"uid": {"mira"}, "sn": {"Voß"}})
		h.Equal(t, "no empty attribute", app.read(userDN("ida"), "mail", "givenName", "memberOf", "sshPublicKey", "sn"), values{"sn": {"ida"}})
		h.Equal(t, "the group", app.read(groupDN("staff")), values{
			"objectClass": {"top", "groupOfNames", "posixGroup"}, "cn": {"staff"}, "description": {"All who work here"}, "gidNumber": {"70000"},
			"member": {userDN("mira"), userDN("tomas")}, "memberUid": {"mira", "tomas"},
		})
		h.Equal(t, "the private group", app.read(groupDN("mira")), values{"objectClass": {"top", "namedObject", "posixGroup"}, "cn": {"mira"}, "gidNumber": {"20000"}})

		for filter, want := range map[string]string{
			"(&(uid=mira)(objectClass=posixAccount)(uid=*)(&(uidNumber=*)(!(uidNumber=0))))":           "uid=mira",
			"(&(objectClass=posixGroup)(|(memberuid=tomas)(member=UID=Tomas,ou=People," + base + ")))": "cn=staff",
			"(&(objectClass=sudoRole)(sudoHost=ALL))":                                                  "",
			"(&(objectClass=shadowAccount)(uid=mira))":                                                 "",
			"(|(nonsense=1)(uid=ida))":                                                                 "uid=ida",
			"(memberOf=*)":                                                                             "uid=mira uid=tomas",
			"(memberOf:1.2.840.113556.1.4.1941:=" + groupDN("ops") + ")":                               "uid=mira",
			"(&(objectClass=person)(!(memberOf=" + groupDN("ops") + ")))":                              "uid=ida uid=tomas",
			"(gidNumber=20001)":                                                                        "cn=tomas uid=tomas",
			"(gidNumber=70001)":                                                                        "cn=ops",
			"(mail=MIRA@example.org)":                                                                  "uid=mira",
			"(mail=tomas@example.net)":                                                                 "uid=tomas",
			"(mailLocalAddress=m@b\\c3\\bccher.example)":                                               "uid=mira",
			"(uid=to*)": "uid=tomas",
			"(entryUUID=" + strings.ToUpper(mira.ID) + ")":                              "uid=mira",
			"(entryUUID=" + app.read(groupDN("ida"), "entryUUID")["entryUUID"][0] + ")": "cn=ida",
			"(displayName=" + ldap.EscapeFilter("mira: (voss), *\\") + ")":              "uid=mira",
			"(departmentNumber=blue)":                                                   "uid=mira",
			"(salary=*)":                                                                "",
			"(uid=\\00\\ff)":                                                            "",
			"(&(objectClass=person)(modifyTimestamp>=2020010100+0130))":                 "uid=ida uid=mira uid=tomas",
			"(|(userPassword=*)(!(userPassword=*))(userPassword:octetStringMatch:=x))":  "",
		} {
			app.finds(filter, strings.Fields(want)...)
		}
	})
}

func TestScopes(t *testing.T) {
	t.Parallel()
	app := populated(t, h.SQLite).app("wiki", "")
	for _, c := range []struct {
		dn    string
		scope int
		want  string
	}{
		{base, ldap.ScopeBaseObject, "dc=example"},
		{base, ldap.ScopeSingleLevel, "ou=people ou=groups ou=services"},
		{base, ldap.ScopeWholeSubtree, "dc=example ou=people ou=groups ou=services cn=wiki uid=ida uid=mira uid=tomas cn=ops cn=staff cn=ida cn=mira cn=tomas"},
		{people, ldap.ScopeSingleLevel, "uid=ida uid=mira uid=tomas"},
		{people, ldap.ScopeChildren, "uid=ida uid=mira uid=tomas"},
		{people, ldap.ScopeWholeSubtree, "ou=people uid=ida uid=mira uid=tomas"},
		{userDN("mira"), ldap.ScopeWholeSubtree, "uid=mira"},
		{userDN("mira"), ldap.ScopeSingleLevel, ""},
		{serviceDN("wiki"), ldap.ScopeBaseObject, "cn=wiki"},
	} {
		h.Equal(t, fmt.Sprint(c.dn, " in scope ", c.scope), firstRDNs(app.search(c.dn, c.scope, "(objectClass=*)")), strings.Fields(c.want))
	}
	h.Equal(t, "a base that exists and does not match", len(app.search(userDN("mira"), ldap.ScopeBaseObject, "(uid=ida)")), 0)
	for dn, matched := range map[string]string{
		userDN("nobody"): people, groupDN("_mira"): groups, "cn=x," + userDN("mira"): people, "ou=sudoers," + base: base,
		serviceDN("admin"): "ou=services," + base, "dc=elsewhere": "", "": "",
	} {
		err := app.try(dn, "(objectClass=*)")
		wantCode(t, err, ldap.LDAPResultNoSuchObject)
		h.Equal(t, "the entry above "+dn, err.(*ldap.Error).MatchedDN, matched) //nolint:errorlint // Search does not wrap it.
	}
	wantCode(t, app.try("people", "(uid=*)"), ldap.LDAPResultInvalidDNSyntax)
}

func TestTheRootDSEAndACompleteSchema(t *testing.T) {
	t.Parallel()
	d := populated(t, h.SQLite)
	anonymous := d.dial()
	root := anonymous.read("", "*", "namingContexts", "supportedSASLMechanisms")
	h.Equal(t, "the root DSE", [][]string{root["namingContexts"], root["supportedLDAPVersion"], root["subschemaSubentry"]}, [][]string{{base}, {"3"}, {"cn=Subschema"}})
	h.Contains(t, fmt.Sprint(root), ldap.ControlTypePaging, "1.3.6.1.4.1.4203.1.11.1", "1.3.6.1.4.1.4203.1.11.3", "1.3.6.1.4.1.1466.20037")
	for _, dn := range []string{base, userDN("mira"), userDN("nobody")} {
		wantCode(t, anonymous.try(dn, "(objectClass=*)"), ldap.LDAPResultInsufficientAccessRights)
	}

	schema := anonymous.read("cn=subschema", "+")
	attributes, classes := strings.Join(schema["attributeTypes"], "\n"), strings.Join(schema["objectClasses"], "\n")
	each := func(pattern, in string, check func(string)) {
		for _, found := range regexp.MustCompile(pattern).FindAllStringSubmatch(in, -1) {
			for name := range strings.SplitSeq(found[1], " $ ") {
				check(name)
			}
		}
	}
	each(`(?:MUST|MAY) \( (.*?) \)`, classes, func(name string) { h.Contains(t, attributes, "'"+name+"'") })
	each(`SUP (\w+)`, classes, func(name string) { h.Contains(t, classes, "NAME '"+name+"'") })
	each(`(?:EQUALITY|ORDERING|SUBSTR) (\w+)`, attributes, func(name string) { h.Contains(t, fmt.Sprint(schema["matchingRules"]), "'"+name+"'") })
	each(`SYNTAX ([\d.]+)`, attributes+fmt.Sprint(schema["matchingRules"]), func(oid string) { h.Contains(t, fmt.Sprint(schema["ldapSyntaxes"]), "( "+oid+" ") })
	for _, entry := range d.app("wiki", "").search(base, ldap.ScopeWholeSubtree, "(objectClass=*)", "*") {
		var allowed string
		for _, class := range entry.GetAttributeValues("objectClass") {
			allowed += schema["objectClasses"][slices.IndexFunc(schema["objectClasses"], func(text string) bool { return strings.Contains(text, "NAME '"+class+"'") })]
		}
		for _, attribute := range entry.Attributes {
			h.Contains(t, allowed, " "+attribute.Name+" ")
		}
		each(`MUST \( (.*?) \)`, allowed, func(name string) { h.Equal(t, entry.DN+" has "+name, entry.GetAttributeValue(name) != "", true) })
	}
}

func (d *directory) importUsers(count int) (names []string) {
	for len(names) < count {
		var rows []api.ImportRow
		for len(rows) < api.MaxImportRows && len(names) < count {
			names = append(names, fmt.Sprintf("user%04d", len(names)))
			rows = append(rows, api.ImportRow{User: api.PortableUser{Name: names[len(names)-1]}})
		}
		h.Must(d.t, d.admin, api.UserImport, api.UserImportRequest{Rows: rows})
	}
	return names
}

func TestPagingAndLimits(t *testing.T) {
	t.Parallel()
	d := start(t, h.Options{}, "")
	names := d.importUsers(1201)
	d.group(api.GroupCreateRequest{Name: "everyone", AllUsers: true})
	d.group(api.GroupCreateRequest{Name: "many"}, names[100:620]...)
	app := d.app("wiki", "")
	h.Equal(t, "the members of all", app.read(groupDN("everyone"), "memberUid")["memberUid"], names)
	h.Equal(t, "more members than a page", app.read(groupDN("many"), "memberUid")["memberUid"], names[100:620])
	for filter, count := range map[string]int{
		"(objectClass=*)": 5 + 2*1201 + 2, "(memberOf=" + groupDN("many") + ")": 520,
		"(|(memberOf=" + groupDN("many") + ")(uid=user0*)(uid=user1200)(uidNumber=1000))": 1001,
	} {
		whole := firstRDNs(app.search(base, ldap.ScopeWholeSubtree, filter, "1.1"))
		h.Equal(t, "the count of "+filter, len(whole), count)
		for _, size := range []uint32{3, 500, 5000} {
			paged, err := app.SearchWithPaging(request(base, ldap.ScopeWholeSubtree, filter, "1.1"), size)
			h.Check(t, err)
			h.Equal(t, fmt.Sprint(filter, " in pages of ", size), firstRDNs(paged.Entries), whole)
		}
	}

	// Every survivor appears once, whoever is deleted between two pages.
	control, search := ldap.NewControlPaging(2), request(people, ldap.ScopeSingleLevel, "(uid=user000*)", "1.1")
	search.Controls = []ldap.Control{control, ldap.NewControlString("1.2.3.4", false, "unknown")}
	var seen []string
	for more := true; more; more = len(control.Cookie) > 0 {
		page, err := app.Search(search)
		h.Check(t, err)
		if seen = append(seen, firstRDNs(page.Entries)...); len(seen) == 2 {
			h.Must(t, d.admin, api.UserDelete, api.UserRequest{Username: "user0001"})
			h.Must(t, d.admin, api.UserDelete, api.UserRequest{Username: "user0002"})
		}
		control.SetCookie(ldap.FindControl(page.Controls, ldap.ControlTypePaging).(*ldap.ControlPaging).Cookie)
	}
	h.Equal(t, "the pages", strings.ReplaceAll(strings.Join(seen, ""), "uid=user000", ""), "013456789")

	search = request(people, ldap.ScopeSingleLevel, "(uid=user001*)")
	search.SizeLimit = 10
	_, err := app.Search(search)
	h.Check(t, err)
	search.SizeLimit = 9
	limited, err := app.Search(search)
	wantCode(t, err, ldap.LDAPResultSizeLimitExceeded)
	h.Equal(t, "the entries within the limit", len(limited.Entries), 9)
	_, err = app.SearchWithPaging(search, 4)
	wantCode(t, err, ldap.LDAPResultSizeLimitExceeded)

	search.Controls = []ldap.Control{&ldap.ControlPaging{PagingSize: 1, Cookie: []byte("made up")}}
	_, err = app.Search(search)
	wantCode(t, err, ldap.LDAPResultProtocolError)
	search.Controls = []ldap.Control{ldap.NewControlString("1.2.3.4", true, "unknown")}
	_, err = app.Search(search)
	wantCode(t, err, ldap.LDAPResultUnavailableCriticalExtension)
}

func TestTheDirectoryFollowsEachWrite(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		d := populated(t, store)
		app := d.app("wiki", "")
		staff := func(want ...string) {
			t.Helper()
			h.Equal(t, "the members", app.read(groupDN("staff"), "memberUid")["memberUid"], want)
			h.Equal(t, "those with memberOf", len(app.search(people, ldap.ScopeSingleLevel, "(memberOf="+groupDN("staff")+")")), len(want))
		}
		const ways = "(|(uid=new)(mail=new@example.net)(uidNumber=30000))"
		app.finds(ways)
		h.CreateUser(t, d.admin, api.NewUser{Name: "new"})
		h.Must(t, d.admin, api.UserUpdate, api.UserUpdateRequest{Username: "ida", Email: new("new@example.net")})
		h.Must(t, d.admin, api.UserUpdate, api.UserUpdateRequest{Username: "tomas", UID: new(int64(30000))})
		app.finds(ways, "uid=new", "uid=ida", "uid=tomas")
		app.finds("(gidNumber=30000)", "uid=tomas", "cn=tomas")
		app.finds("(gidNumber=70000)", "cn=staff")
		h.Must(t, d.admin, api.UserUpdate, api.UserUpdateRequest{Username: "ida", GID: new(int64(70000))})
		app.finds("(|(gidNumber=70000)(cn=ida))", "cn=staff", "uid=ida")

		staff("mira", "tomas")
		h.Must(t, d.admin, api.UserDisable, api.UserRequest{Username: "tomas"})
		staff("mira")
		app.finds("(|(cn=tomas)(memberUid=tomas))")
		wantCode(t, app.try(userDN("tomas"), "(uid=*)"), ldap.LDAPResultNoSuchObject)
		h.Must(t, d.admin, api.UserEnable, api.UserRequest{Username: "tomas"})
		h.Must(t, d.admin, api.UserUpdate, api.UserUpdateRequest{Username: "mira", ExpiresAt: new(d.Now().Add(time.Hour))})
		staff("mira", "tomas")
		d.Advance(2 * time.Hour)
		staff("tomas")
		app.finds("(uid=mira)")

		// A private group never takes a group's name, on which hosts may have put rights.
		d.group(api.GroupCreateRequest{Name: "tomas", Disabled: true}, "ida")
		app.finds("(|(cn=tomas)(cn=_tomas)(memberUid=ida))", "uid=tomas", "cn=_tomas")
		h.Equal(t, "its GID", app.read(groupDN("_tomas"), "gidNumber"), values{"gidNumber": {"30000"}})
	})
}

func TestNamesStayTextInDNs(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		d := start(t, h.Options{Store: store}, "")
		names := []string{"#a=b+c@example.net", "jürgen", "mira+x"}
		for _, name := range names {
			h.Must(t, d.admin, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: name}, Password: "Blüte€ 19 ok"})
		}
		d.group(api.GroupCreateRequest{Name: "odd"}, names...)
		app := d.app("wiki", "")
		for i, dn := range app.read(groupDN("odd"), "member")["member"] {
			h.Equal(t, "the user at "+dn, d.as(dn, "Blüte€ 19 ok").read(dn, "uid"), values{"uid": {names[i]}})
			app.finds("(member="+ldap.EscapeFilter(dn)+")", "cn=odd")
		}
		h.Equal(t, "in upper case", len(app.search(people, ldap.ScopeSingleLevel, "(uid="+ldap.EscapeFilter("JU\u0308RGEN")+")")), 1)
	})
}

func TestCompareAndOtherWrites(t *testing.T) {
	t.Parallel()
	app := populated(t, h.SQLite).app("root", "", "admin")
	for _, c := range []struct {
		dn, attribute, value string
		want                 bool
	}{
		{groupDN("ops"), "member", strings.ToUpper(userDN("mira")), true}, {groupDN("ops"), "member", userDN("tomas"), false},
		{groupDN("staff"), "memberUid", "tomas", true}, {userDN("ida"), "mail", "x@example.net", false}, {userDN("mira"), "SN", "voss", true},
	} {
		got, err := app.Compare(c.dn, c.attribute, c.value)
		h.Check(t, err)
		h.Equal(t, fmt.Sprint(c), got, c.want)
	}
	_, err := app.Compare(userDN("mira"), "userPassword", h.Password)
	wantCode(t, err, ldap.LDAPResultInsufficientAccessRights)
	_, err = app.Compare(userDN("nobody"), "uid", "nobody")
	wantCode(t, err, ldap.LDAPResultNoSuchObject)

	change := ldap.NewModifyRequest(userDN("mira"), nil)
	change.Replace("userPassword", []string{"another lantern 72"})
	change.Replace("sn", []string{"Other"})
	for _, err := range []error{
		app.Modify(change), app.Add(ldap.NewAddRequest(userDN("new"), nil)), app.Del(ldap.NewDelRequest(userDN("mira"), nil)),
		app.ModifyDN(ldap.NewModifyDNRequest(userDN("mira"), "uid=other", true, "")),
	} {
		wantCode(t, err, ldap.LDAPResultUnwillingToPerform)
		h.Contains(t, err.Error(), "API")
	}
	h.Check(t, app.Bind(userDN("mira"), h.Password))
}

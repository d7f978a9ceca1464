package ldap

import (
	"bufio"
	"bytes"
	"strings"
	"testing"

	ber "github.com/go-asn1-ber/asn1-ber"
	goldap "github.com/go-ldap/ldap/v3"

	"accountserver/api"
)

func testTree(t testing.TB) *tree {
	made, err := newTree("dc=example,dc=org", map[string]string{"title": "job"})
	if err != nil {
		t.Fatal(err)
	}
	return made
}

func searchFrame(t testing.TB, text string) []byte {
	compiled, err := goldap.CompileFilter(text)
	if err != nil {
		t.Fatal(err)
	}
	var e encoder
	whole := e.begin(tagSequence)
	e.number(tagInteger, 300)
	body := e.begin(opSearch)
	e.text(tagString, "uid=a\\+b, OU=People,dc=example,dc=org")
	for _, tag := range []byte{tagEnumerated, tagEnumerated, tagInteger, tagInteger, tagBoolean} {
		e.number(tag, 0)
	}
	e.data = append(e.data, compiled.Bytes()...)
	e.end(e.begin(tagSequence))
	e.end(body)
	e.pagingControl(position{stage: 1, page: "a", last: "b"}.cookie())
	e.end(whole)
	return e.data
}

// FuzzMessage takes any bytes as far as they go without the store: through the
// decoder, the planner and the filter, and then into a reply that another decoder reads.
func FuzzMessage(f *testing.F) {
	for _, filter := range []string{
		"(&(uid=a*b*c)(!(memberOf=cn=x,ou=groups,dc=example,dc=org))(|(uidNumber>=5)(sn~=x)(mail=*)))",
		"(|(:dn:caseExactMatch:=people)(createTimestamp<=2024010203.5+01)(member:=uid=x)(entryUUID=group:1)(objectClasses=x))",
	} {
		f.Add(searchFrame(f, filter))
	}
	f.Add([]byte("\x30\x0c\x02\x01\x01\x60\x07\x02\x01\x03\x04\x00\x80\x00"))
	f.Add([]byte("\x30\x1b\x02\x01\x01\x66\x16\x04\x00\x30\x12\x30\x10\x0a\x01\x02\x30\x0b\x04\x04mail\x31\x03\x04\x01x"))
	f.Add([]byte("\x30\x84\xff\xff\xff\xff"))
	tree := testTree(f)
	user := &api.DirectoryUser{ID: "1", Name: "a+b", UID: 5, GID: 5, PrivateGroup: "a+b", Home: "/h", Shell: "/s", Groups: []string{"x"}, LastName: strings.Repeat("é", 200)}
	entries := []entry{
		&userEntry{DirectoryUser: user, tree: tree}, &privateGroupEntry{user, tree}, tree.fixed[atRoot],
		&groupEntry{DirectoryGroup: &api.DirectoryGroup{Name: "x", Members: []string{"a+b"}}, tree: tree},
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		frame, err := readFrame(bufio.NewReader(bytes.NewReader(data)))
		if err != nil {
			return
		}
		m, err := decodeMessage(frame)
		if err != nil {
			return
		}
		// It is anonymous and not private, so no operation gets as far as a call.
		c := &conn{Server: &Server{tree: tree}, queue: newQueue()}
		if m.op != opSearch {
			c.out.result(m.id, m.replyOp(), c.answer(&operation{message: m, ctx: t.Context()}))
		} else if request, err := tree.decodeSearch(m.body); err == nil {
			c.newWalk(place{kind: atBase}, scopeSubtree, request.filter, request.wanted)
			for _, e := range entries {
				(&matcher{schema: tree.schema}).test(request.filter, e)
				c.out.entry(m.id, e, request, nil)
			}
		}
		for replies := bytes.NewReader(c.out.data); replies.Len() > 0; {
			if packet, err := ber.ReadPacket(replies); err != nil || packet.Children[0].Value != int64(m.id) {
				t.Fatalf("the reply to %d is %x: %v", m.id, c.out.data, err)
			}
		}
	})
}

func TestAPasswordNeedsTLS(t *testing.T) {
	var e encoder
	e.number(tagInteger, 3)
	e.text(tagString, "uid=mira,ou=people,dc=example,dc=org")
	e.text(contextual, "amber lantern 71")
	c := &conn{Server: &Server{tree: testTree(t)}}
	if r := c.bind(&operation{message: &message{body: newDecoder(e.data)}}); r.code != goldap.LDAPResultConfidentialityRequired {
		t.Errorf("got %+v", r)
	}
}

func TestWhichFiltersUseAnIndex(t *testing.T) {
	tree := testTree(t)
	for text, want := range map[string]string{
		"(&(objectClass=posixAccount)(uid=*)(uid=Mira))":                      "name mira; ; ",
		"(|(mail=A@x.example)(uidNumber=7))":                                  "address a@x.example,number 7; ; ",
		"(&(objectClass=posixGroup)(gidNumber=7))":                            "; number 7; number 7",
		"(&(memberOf=CN=Ops,ou=groups,dc=example,dc=org)(sn=*x*))":            "group ops; ; ",
		"(|(memberUid=mira)(member=uid=ida,ou=People,dc=example,dc=org))":     "; member mira,member ida; ",
		"(&(objectClass=person)(entryUUID=123))":                              "id 123; ; ",
		"(&(memberOf=cn=ops,ou=groups,dc=example,dc=org)(|(uid=a)(uid=bc*)))": "group ops; ; ",
		"(&(objectClass=sudoRole)(sudoHost=*))":                               "; ; ",
		"(|(uid=mira)(title=x))":                                              "all; ; ",
		"(!(uid=mira))":                                                       "all; all; all",
	} {
		frame, _ := readFrame(bufio.NewReader(bytes.NewReader(searchFrame(t, text))))
		m, _ := decodeMessage(frame)
		request, err := tree.decodeSearch(m.body)
		if err != nil {
			t.Fatal(err)
		}
		var plans []string
		for _, from := range []source{fromUsers, fromGroups, fromPrivateGroups} {
			var keys []string
			p := tree.plan(from, request.filter)
			for _, key := range p.keys {
				keys = append(keys, string(key.Index)+" "+key.Value)
			}
			if p.all {
				keys = []string{"all"}
			}
			plans = append(plans, strings.Join(keys, ","))
		}
		if got := strings.Join(plans, "; "); got != want {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
}

func TestListedAttributesCannotReplaceTheServersOwn(t *testing.T) {
	for _, name := range []string{"uid", "MemberOf", "userPassword", "entryUUID", "dn", "a b", ""} {
		if CheckAttributes(map[string]string{name: "team"}) == nil {
			t.Errorf("%q is taken", name)
		}
	}
}

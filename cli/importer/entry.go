package importer

import (
	"regexp"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"
)

// attribute is one value of a directory's entry.
type attribute struct {
	// name is as the file spells it, and key its usual name as fold gives it.
	name, key string
	// value may be any bytes.
	value string
	// fault is why the value could not be read, as a clause after the name. A line
	// that is no attribute at all has a fault and no name.
	fault error
}

// aliases has the other names and the OIDs of attributes (RFC 4519, 4524, 2798 and 2307).
var aliases = map[string]string{
	"userid": "uid", "0.9.2342.19200300.100.1.1": "uid", "rfc822mailbox": "mail", "0.9.2342.19200300.100.1.3": "mail",
	"commonname": "cn", "2.5.4.3": "cn", "surname": "sn", "2.5.4.4": "sn", "gn": "givenname", "2.5.4.42": "givenname",
	"2.5.4.0": "objectclass", "2.5.4.35": "userpassword", "2.5.4.31": "member", "2.5.4.50": "uniquemember",
	"2.16.840.1.113730.3.1.241": "displayname", "2.16.840.1.113730.3.1.39": "preferredlanguage", "2.16.840.1.113730.3.1.610": "nsaccountlock",
	"1.3.6.1.1.1.1.0": "uidnumber", "1.3.6.1.1.1.1.1": "gidnumber", "1.3.6.1.1.1.1.10": "shadowexpire", "1.3.6.1.1.1.1.12": "memberuid",
	"1.3.6.1.4.1.42.2.27.8.1.17": "pwdaccountlockedtime", "1.2.840.113556.1.4.8": "useraccountcontrol", "ismemberof": "memberof",
}

// newAttribute drops the options behind a name, unless they make it another
// attribute, as a language does. It returns false for a value that 389 Directory
// Server keeps only to replicate its removal.
func newAttribute(name, value string) (attribute, bool) {
	base, options, _ := strings.Cut(strings.ToLower(name), ";")
	if strings.Contains(options, "lang-") {
		return attribute{name: name, key: fold(name), value: value}, true
	}
	key, known := aliases[base]
	if !known {
		key = fold(base)
	}
	return attribute{name: name[:len(base)], key: key, value: value}, !strings.Contains(";"+options, ";deleted")
}

// entry is an entry of a directory, with its DN as the attribute dn.
type entry struct {
	line       int
	progress   float64
	attributes []attribute
}

func (e *entry) first(key string) string {
	if i := slices.IndexFunc(e.attributes, func(a attribute) bool { return a.key == key }); i >= 0 {
		return trim(e.attributes[i].value)
	}
	return ""
}

func (e *entry) all(keys ...string) (values []string) {
	for _, a := range e.attributes {
		if slices.Contains(keys, a.key) && a.fault == nil {
			values = append(values, trim(a.value))
		}
	}
	return values
}

var (
	plainDN = regexp.MustCompile(`^[\w.@=,-]*$`)
	// optionalUID may follow the DN in a uniqueMember.
	optionalUID = regexp.MustCompile(`#'[01]*'B$`)
)

// normalDN returns the same text for every spelling of a DN.
func normalDN(text string) string {
	if !plainDN.MatchString(text) {
		if dn, err := ldap.ParseDN(optionalUID.ReplaceAllString(text, "")); err == nil {
			text = dn.String()
		}
	}
	return strings.ToLower(text)
}

// commonName returns the value of a DN's first part, if that is a cn.
func commonName(text string) string {
	dn, err := ldap.ParseDN(text)
	if err != nil || len(dn.RDNs) == 0 || !strings.EqualFold(dn.RDNs[0].Attributes[0].Type, "cn") {
		return ""
	}
	return dn.RDNs[0].Attributes[0].Value
}

// The kinds of entry that are imported. Any other kind is passed over.
const (
	kindPerson = "people"
	kindGroup  = "groups"
	kindOther  = "entries that are not people"
)

var (
	personClass = regexp.MustCompile(`^(.*person|user|(posix|shadow|ns|sambasam)?account)$`)
	groupClass  = regexp.MustCompile(`^(group|posixgroup|groupof(names|uniquenames|members|entries))$`)
	// notGroups are where FreeIPA keeps rules and roles, which also have members.
	notGroups = regexp.MustCompile(`,cn=(pbac|roles,cn=accounts|hostgroups,cn=accounts|hbac|sudo|etc|compat|ng,cn=alt),`)
)

var kindByClass = map[string]string{
	"nstombstone": "deleted entries", "glue": "deleted entries", "ldapsubentry": kindOther, "alias": kindOther, "referral": kindOther,
	"computer": "computers", "ipahost": "computers", "contact": "contacts", "ipauseroverride": kindOther, "foreignsecurityprincipal": kindOther,
	"ipaservice": "service accounts", "msds-managedserviceaccount": "service accounts", "msds-groupmanagedserviceaccount": "service accounts",
}

var kindByPlace = []struct{ part, kind string }{
	{",cn=compat,", "copies in FreeIPA's compat tree"},
	{",cn=staged users,", "staged users"},
	{",cn=deleted users,", "deleted entries"},
	{",cn=deleted objects,", "deleted entries"},
	{`\0adel:`, "deleted entries"},
	{`\0acnf:`, "replication conflicts"},
	{",cn=sysaccounts,", "service accounts"},
}

// kind tells a present person and a group from what else a directory holds.
func (e *entry) kind() string {
	dn, login := normalDN(e.first("dn")), strings.ToLower(e.first("samaccountname"))
	for _, place := range kindByPlace {
		if strings.Contains(dn, place.part) {
			return place.kind
		}
	}
	classes := e.all("objectclass")
	for i, class := range classes {
		if classes[i] = strings.ToLower(class); kindByClass[classes[i]] != "" {
			return kindByClass[classes[i]]
		}
	}
	isPerson := slices.ContainsFunc(classes, personClass.MatchString)
	// ldapsearch prints only the attributes that it was asked for, so there may be no class.
	hasMembers := len(classes) == 0 && e.first("member")+e.first("uniquemember")+e.first("memberuid")+e.first("grouptype") != ""
	switch {
	case strings.EqualFold(e.first("isdeleted"), "true"), strings.HasPrefix(dn, "nsuniqueid=") && e.first("nsds5replconflict") == "":
		return "deleted entries"
	case e.first("nsds5replconflict") != "":
		return "replication conflicts"
	case !isPerson && (hasMembers || slices.ContainsFunc(classes, groupClass.MatchString)):
		if notGroups.MatchString(dn) {
			return kindOther
		}
		return kindGroup
	case strings.HasSuffix(login, "$"), strings.HasSuffix(e.first("uid"), "$"):
		return "computers"
	case login == "krbtgt", strings.HasPrefix(login, "krbtgt_"):
		return "service accounts"
	case isPerson, e.first("uid") != "", login != "" && e.first("useraccountcontrol") != "", len(classes) == 0 && e.first("mail")+login != "":
		return kindPerson
	}
	return kindOther
}

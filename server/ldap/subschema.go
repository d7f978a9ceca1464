package ldap

import (
	"fmt"
	"strings"
)

// class is an object class. must and may are names with spaces between them.
type class struct{ oid, name, parent, kind, must, may string }

// The classes are the stock ones, with the attributes that this server knows. A
// group may have no member, and posixGroup is auxiliary, as in RFC 2307bis.
var classes = []class{
	{"2.5.6.0", "top", "", "ABSTRACT", "objectClass", ""},
	{"2.5.6.4", "organization", "top", "STRUCTURAL", "o", "description"},
	{"2.5.6.5", "organizationalUnit", "top", "STRUCTURAL", "ou", "description"},
	{"2.5.6.6", "person", "top", "STRUCTURAL", "sn cn", "userPassword telephoneNumber description"},
	{"2.5.6.7", "organizationalPerson", "person", "STRUCTURAL", "", "title ou l st street postalCode"},
	{"2.16.840.1.113730.3.2.2", "inetOrgPerson", "organizationalPerson", "STRUCTURAL", "",
		"uid givenName displayName preferredLanguage mail email mailLocalAddress memberOf o roomNumber mobile departmentNumber employeeNumber employeeType jpegPhoto"},
	{"1.3.6.1.1.1.2.0", "posixAccount", "top", "AUXILIARY", "cn uid uidNumber gidNumber homeDirectory", "userPassword loginShell gecos description"},
	{"1.3.6.1.1.1.2.1", "shadowAccount", "top", "AUXILIARY", "uid", "shadowLastChange shadowExpire"},
	{"1.3.6.1.4.1.24552.500.1.1.2.0", "ldapPublicKey", "top", "AUXILIARY", "", "sshPublicKey uid"},
	{"2.5.6.9", "groupOfNames", "top", "STRUCTURAL", "cn", "member description"},
	{"2.5.6.17", "groupOfUniqueNames", "top", "STRUCTURAL", "cn", "uniqueMember description"},
	{"1.3.6.1.1.1.2.2", "posixGroup", "top", "AUXILIARY", "gidNumber", "cn memberUid description"},
	{"1.3.6.1.4.1.5322.13.1.1", "namedObject", "top", "STRUCTURAL", "", "cn"},
	{"2.5.6.11", "applicationProcess", "top", "STRUCTURAL", "cn", "description"},
	{"0.9.2342.19200300.100.4.5", "account", "top", "STRUCTURAL", "uid", "description"},
	{"0.9.2342.19200300.100.4.13", "domain", "top", "STRUCTURAL", "dc", "description"},
	{"1.3.6.1.4.1.1466.101.120.111", "extensibleObject", "top", "AUXILIARY", "", ""},
	{"2.5.20.1", "subschema", "", "AUXILIARY", "", "matchingRules attributeTypes objectClasses"},
}

// classNames has each class's name under its OID, itself and its lower case.
var classNames = func() map[string]string {
	names := map[string]string{}
	for _, c := range classes {
		names[c.oid], names[c.name], names[strings.ToLower(c.name)] = c.name, c.name, c.name
	}
	return names
}()

func foldClass(value string) (string, bool) {
	name, known := classNames[value]
	if !known {
		name, known = classNames[strings.ToLower(strings.TrimSpace(value))]
	}
	return name, known
}

var matchingRules = []struct{ oid, name, syntax string }{
	{"2.5.13.0", "objectIdentifierMatch", syntaxes + "38"},
	{"2.5.13.1", "distinguishedNameMatch", syntaxes + "12"},
	{"2.5.13.2", "caseIgnoreMatch", syntaxes + "15"},
	{"2.5.13.4", "caseIgnoreSubstringsMatch", syntaxes + "58"},
	{"2.5.13.5", "caseExactMatch", syntaxes + "15"},
	{"2.5.13.7", "caseExactSubstringsMatch", syntaxes + "58"},
	{"2.5.13.13", "booleanMatch", syntaxes + "7"},
	{"2.5.13.14", "integerMatch", syntaxes + "27"},
	{"2.5.13.15", "integerOrderingMatch", syntaxes + "27"},
	{"2.5.13.17", "octetStringMatch", syntaxes + "40"},
	{"2.5.13.27", "generalizedTimeMatch", syntaxes + "24"},
	{"2.5.13.28", "generalizedTimeOrderingMatch", syntaxes + "24"},
	{"1.3.6.1.4.1.1466.109.114.1", "caseExactIA5Match", syntaxes + "26"},
	{"1.3.6.1.4.1.1466.109.114.2", "caseIgnoreIA5Match", syntaxes + "26"},
	{"1.3.6.1.1.16.2", "UUIDMatch", "1.3.6.1.1.16.1"},
	{"1.3.6.1.1.16.3", "UUIDOrderingMatch", "1.3.6.1.1.16.1"},
}

var syntaxNames = [][2]string{
	{syntaxes + "3", "Attribute Type Description"}, {syntaxes + "7", "Boolean"}, {syntaxes + "12", "DN"},
	{syntaxes + "15", "Directory String"}, {syntaxes + "24", "Generalized Time"}, {syntaxes + "26", "IA5 String"},
	{syntaxes + "27", "INTEGER"}, {syntaxes + "30", "Matching Rule Description"}, {syntaxes + "37", "Object Class Description"},
	{syntaxes + "38", "OID"}, {syntaxes + "40", "Octet String"}, {syntaxes + "54", "LDAP Syntax Description"},
	{syntaxes + "58", "Substring Assertion"}, {"1.3.6.1.1.16.1", "UUID"},
}

// describe returns the values of the subschema entry (RFC 4512, section 4.1).
func (s *schema) describe() values {
	described := values{attrObjectClass: {"top", "subschema", "extensibleObject", "namedObject"}, attrCN: {"Subschema"}}
	add := func(a *attribute, format string, args ...any) {
		described[a] = append(described[a], fmt.Sprintf(format, args...))
	}
	for _, syntax := range syntaxNames {
		add(attrSyntaxes, "( %s DESC '%s' )", syntax[0], syntax[1])
	}
	for _, m := range matchingRules {
		add(attrMatchingRules, "( %s NAME '%s' SYNTAX %s )", m.oid, m.name, m.syntax)
	}
	for _, a := range builtIn {
		add(attrAttributeTypes, "%s", a.describe())
	}
	var own string
	for _, a := range s.listed {
		if builtInByName[a.oid] == nil {
			own += " " + a.name
			add(attrAttributeTypes, "%s", a.describe())
		}
	}
	for _, c := range classes {
		if c.name == "inetOrgPerson" {
			c.may += own
		}
		add(attrObjectClasses, "( %s NAME '%s'%s %s%s%s )", c.oid, c.name, term("SUP", c.parent), c.kind, nameList("MUST", c.must), nameList("MAY", c.may))
	}
	return described
}

func (a *attribute) describe() string {
	name := "'" + a.name + "'"
	if a.alias != "" {
		name = "( " + name + " '" + a.alias + "' )"
	}
	text := "( " + a.oid + " NAME " + name + term("EQUALITY", a.rule.equality) + term("ORDERING", a.rule.ordering) +
		term("SUBSTR", a.rule.substrings) + term("SYNTAX", a.rule.syntax)
	if a.flags&single != 0 {
		text += " SINGLE-VALUE"
	}
	if a.flags&ofServer != 0 {
		text += " NO-USER-MODIFICATION USAGE dSAOperation"
	} else if a.flags&operational != 0 {
		text += " NO-USER-MODIFICATION USAGE directoryOperation"
	}
	return text + " )"
}

func term(keyword, value string) string {
	if value == "" {
		return ""
	}
	return " " + keyword + " " + value
}

func nameList(keyword, names string) string {
	if names == "" {
		return ""
	}
	return term(keyword, "( "+strings.ReplaceAll(names, " ", " $ ")+" )")
}

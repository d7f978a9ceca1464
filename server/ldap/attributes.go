package ldap

// The arcs of the OIDs.
const (
	x500Attributes = "2.5.4."
	cosine         = "0.9.2342.19200300.100.1."
	nis            = "1.3.6.1.1.1.1."
	netscape       = "2.16.840.1.113730.3.1."
	ldapv3         = "1.3.6.1.4.1.1466.101.120."
)

// Text that RFC 2307 and others confine to ASCII is UTF-8 here, as users' names are.
var (
	attrObjectClass = define(x500Attributes+"0", "objectClass", classRule, multiple)
	attrCN          = define(x500Attributes+"3", "cn commonName", nameRule, multiple)
	attrSN          = define(x500Attributes+"4", "sn surname", textRule, multiple)
	attrGivenName   = define(x500Attributes+"42", "givenName gn", textRule, multiple)
	attrDescription = define(x500Attributes+"13", "description", textRule, multiple)
	attrOU          = define(x500Attributes+"11", "ou organizationalUnitName", textRule, multiple)
	attrO           = define(x500Attributes+"10", "o organizationName", textRule, multiple)
	attrMember      = define(x500Attributes+"31", "member", dnRule, multiple)
	attrUID         = define(cosine+"1", "uid userid", nameRule, multiple)
	attrMail        = define(cosine+"3", "mail rfc822Mailbox", addressRule, multiple)
	attrDC          = define(cosine+"25", "dc domainComponent", textRule, single)
	attrEmail       = define("1.2.840.113549.1.9.1", "email emailAddress", addressRule, multiple)
	attrLocalMail   = define(netscape+"13", "mailLocalAddress", addressRule, multiple)
	attrDisplayName = define(netscape+"241", "displayName", textRule, single)
	attrLanguage    = define(netscape+"39", "preferredLanguage", textRule, single)
	attrUIDNumber   = define(nis+"0", "uidNumber", integerRule, single)
	attrGIDNumber   = define(nis+"1", "gidNumber", integerRule, single)
	attrGecos       = define(nis+"2", "gecos", textRule, single)
	attrHome        = define(nis+"3", "homeDirectory", pathRule, single)
	attrShell       = define(nis+"4", "loginShell", pathRule, single)
	attrMemberUID   = define(nis+"12", "memberUid", exactRule, multiple)
	attrSSHKey      = define("1.3.6.1.4.1.24552.500.1.1.1.13", "sshPublicKey", bytesRule, multiple)
	attrMemberOf    = define("1.2.840.113556.1.2.102", "memberOf", dnRule, multiple)
	// attrPassword can be changed, but neither read nor tested.
	attrPassword = define(x500Attributes+"35", "userPassword", bytesRule, multiple)

	attrCreated         = define("2.5.18.1", "createTimestamp", timeRule, single|operational)
	attrModified        = define("2.5.18.2", "modifyTimestamp", timeRule, single|operational)
	attrHasSubordinates = define("2.5.18.9", "hasSubordinates", booleanRule, single|operational)
	attrSubschema       = define("2.5.18.10", "subschemaSubentry", dnRule, single|operational)
	attrStructuralClass = define("2.5.21.9", "structuralObjectClass", classRule, single|operational)
	attrUUID            = define("1.3.6.1.1.16.4", "entryUUID", uuidRule, single|operational)
	attrEntryDN         = define("1.3.6.1.1.20", "entryDN", dnRule, single|operational)

	attrNamingContexts = define(ldapv3+"5", "namingContexts", dnRule, operational|ofServer)
	attrExtensions     = define(ldapv3+"7", "supportedExtension", oidRule, operational|ofServer)
	attrControls       = define(ldapv3+"13", "supportedControl", oidRule, operational|ofServer)
	_                  = define(ldapv3+"14", "supportedSASLMechanisms", textRule, operational|ofServer)
	attrVersions       = define(ldapv3+"15", "supportedLDAPVersion", integerRule, operational|ofServer)
	attrFeatures       = define("1.3.6.1.4.1.4203.1.3.5", "supportedFeatures", oidRule, operational|ofServer)
	attrVendor         = define("1.3.6.1.1.4", "vendorName", exactRule, single|operational|ofServer)

	attrMatchingRules  = define("2.5.21.4", "matchingRules", &rule{syntax: syntaxes + "30"}, operational)
	attrAttributeTypes = define("2.5.21.5", "attributeTypes", &rule{syntax: syntaxes + "3"}, operational)
	attrObjectClasses  = define("2.5.21.6", "objectClasses", &rule{syntax: syntaxes + "37"}, operational)
	attrSyntaxes       = define(ldapv3+"16", "ldapSyntaxes", &rule{syntax: syntaxes + "54"}, operational)

	// No entry has these, but clients ask for them, also under a NOT.
	_ = define(x500Attributes+"50", "uniqueMember", dnRule, multiple)
	_ = define(nis+"5", "shadowLastChange", integerRule, single)
	_ = define(nis+"10", "shadowExpire", integerRule, single)
	_ = define(cosine+"60", "jpegPhoto", bytesRule, multiple)
)

// spareAttributes are the stock attributes of a person that the operator may list.
// They then keep their OIDs.
var spareAttributes = []*attribute{
	attrDescription, attrOU, attrO,
	define(x500Attributes+"7", "l localityName", textRule, multiple),
	define(x500Attributes+"8", "st stateOrProvinceName", textRule, multiple),
	define(x500Attributes+"9", "street streetAddress", textRule, multiple),
	define(x500Attributes+"12", "title", textRule, multiple),
	define(x500Attributes+"17", "postalCode", textRule, multiple),
	define(x500Attributes+"20", "telephoneNumber", textRule, multiple),
	define(cosine+"6", "roomNumber", textRule, multiple),
	define(cosine+"41", "mobile mobileTelephoneNumber", textRule, multiple),
	define(netscape+"2", "departmentNumber", textRule, multiple),
	define(netscape+"3", "employeeNumber", textRule, single),
	define(netscape+"4", "employeeType", textRule, multiple),
}

// The attributes that each kind of entry can have, in the order in which they are sent.
var (
	commonAttributes = []*attribute{attrStructuralClass, attrEntryDN, attrSubschema, attrHasSubordinates}

	userAttributes = append([]*attribute{
		attrObjectClass, attrUID, attrCN, attrSN, attrGivenName, attrDisplayName, attrLanguage, attrMail, attrEmail, attrLocalMail,
		attrUIDNumber, attrGIDNumber, attrGecos, attrHome, attrShell, attrSSHKey, attrMemberOf, attrUUID, attrCreated, attrModified,
	}, commonAttributes...)
	groupAttributes = append([]*attribute{
		attrObjectClass, attrCN, attrDescription, attrGIDNumber, attrMember, attrMemberUID, attrUUID, attrCreated, attrModified,
	}, commonAttributes...)
	privateGroupAttributes = append([]*attribute{attrObjectClass, attrCN, attrGIDNumber, attrUUID, attrCreated, attrModified}, commonAttributes...)
)

package scimmodel

// The keys of the attributes that have a meaning to the server.
const (
	ID                = "id"
	ExternalID        = "externalId"
	Created           = "meta.created"
	LastModified      = "meta.lastModified"
	Location          = "meta.location"
	TypeName          = "meta.resourceType"
	Version           = "meta.version"
	UserName          = "userName"
	DisplayName       = "displayName"
	GivenName         = "name.givenName"
	FamilyName        = "name.familyName"
	PreferredLanguage = "preferredLanguage"
	Active            = "active"
	Password          = "password"
	Emails            = "emails"
	Groups            = "groups"
	Members           = "members"
)

// User is a person's account, with the enterprise extension.
var User = newResourceType("Users", schema("User", "urn:ietf:params:scim:schemas:core:2.0:User", "A person's account.",
	&Attribute{Name: UserName, Type: String, Required: true, Unique: true, Description: "The name to sign in with. It may be an address."},
	parts("name", "The parts of the person's name.",
		text("formatted", "The whole name."), text("familyName", "The last name."), text("givenName", "The first name."),
		text("middleName", "The middle names."), text("honorificPrefix", "What stands before the name."), text("honorificSuffix", "What stands after the name.")),
	text(DisplayName, "The name to show."),
	text("nickName", "An informal name."),
	&Attribute{Name: "profileUrl", Type: Reference, Description: "A page about the person."},
	text("title", "The job title."),
	text("userType", "The kind of member, such as Student."),
	text(PreferredLanguage, "The language of mail to the user."),
	text("locale", "The conventions for dates and numbers."),
	text("timezone", "The time zone."),
	&Attribute{Name: Active, Type: Boolean, Description: "False for a user who is disabled."},
	&Attribute{Name: Password, Type: String, WriteOnly: true, Description: "A new password. It is ignored unless changePassword is supported."},
	labelled(Emails, "Mail addresses. The primary one is the contact address."),
	labelled("phoneNumbers", "Telephone numbers."),
	labelled("ims", "Addresses for instant messages."),
	labelled("photos", "URLs of pictures."),
	list("addresses", "Postal addresses.",
		text("formatted", "The whole address."), text("streetAddress", "The street and number."), text("locality", "The town."),
		text("region", "The state or region."), text("postalCode", "The postal code."), text("country", "The country."), label(), primary()),
	readOnly(references(Groups, "The groups that the user is in.")),
	labelled("entitlements", "Labels for applications. They grant nothing here."),
	labelled("roles", "Labels for applications. They grant nothing here."),
	&Attribute{
		Name: "enterprise", URN: "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User", Type: Complex,
		Description: "A person's place in an organisation.",
		Sub: []*Attribute{
			text("employeeNumber", "The person's number."), text("costCenter", "The cost centre."), text("organization", "The organisation."),
			text("division", "The division."), text("department", "The department."),
			parts("manager", "The person's manager.", text("value", "The manager's id, as it was sent.")),
		},
	},
))

// Group is a set of users.
var Group = newResourceType("Groups", schema("Group", "urn:ietf:params:scim:schemas:core:2.0:Group", "A set of users.",
	&Attribute{Name: DisplayName, Type: String, Required: true, Unique: true, Description: "The name to show, in any script."},
	references(Members, "The users in the group. A group cannot be a member."),
))

func schema(name, urn, description string, own ...*Attribute) *Attribute {
	meta := readOnly(parts("meta", "", text("resourceType", ""), &Attribute{Name: "created", Type: DateTime},
		&Attribute{Name: "lastModified", Type: DateTime}, text("location", ""), text("version", "")))
	meta.Common = true
	all := []*Attribute{
		{Name: ID, Type: String, CaseExact: true, ReadOnly: true, Common: true},
		{Name: ExternalID, Type: String, CaseExact: true, Common: true},
	}
	return &Attribute{Name: name, URN: urn, Type: Complex, Description: description, Sub: append(append(all, own...), meta)}
}

func text(name, description string) *Attribute {
	return &Attribute{Name: name, Type: String, Description: description}
}

func parts(name, description string, sub ...*Attribute) *Attribute {
	return &Attribute{Name: name, Type: Complex, Description: description, Sub: sub}
}

func list(name, description string, sub ...*Attribute) *Attribute {
	return &Attribute{Name: name, Type: Complex, MultiValued: true, Description: description, Sub: sub}
}

func label() *Attribute { return text("type", "What it is for, such as work.") }

func primary() *Attribute {
	return &Attribute{Name: "primary", Type: Boolean, Description: "True for the preferred one."}
}

func labelled(name, description string) *Attribute {
	return list(name, description, text("value", "The value."), text("display", "The value as it is shown."), label(), primary())
}

func references(name, description string) *Attribute {
	return list(name, description,
		&Attribute{Name: "value", Type: String, CaseExact: true, Description: "Its id."},
		&Attribute{Name: "$ref", Type: Reference, ReadOnly: true, Description: "Its URL."},
		readOnly(text("display", "Its name.")))
}

func readOnly(a *Attribute) *Attribute {
	a.ReadOnly = true
	return a
}

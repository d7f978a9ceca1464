package cli

import (
	"slices"
	"strings"

	"accountserver"
	"accountserver/api"
	"accountserver/validators"
)

// kind is a kind of object that a file can declare. Its fields, their types, and
// which of them can change are all read from its calls.
type kind struct {
	// section is its key in the file, and noun is what one is called.
	section, noun string
	// key are the fields that tell one from another. The first is required.
	key []string
	// canonical gives that first field as the server stores it.
	canonical                    func(string) (string, error)
	list, create, update, remove api.Descriptor
	// parts is a list within each object, such as a group's members. Its kind has
	// the object's name in the field parent.
	parts  *kind
	parent string
	// leftOut says why dump cannot write an object, or is "".
	leftOut func(listed *node) string
	// ignores is true of a listed object that is no file's business, as if it were not there.
	ignores func(listed *node) bool
	// decisive are the fields whose update can make the server accept an object that refers to this one.
	decisive []string
}

// kinds are in the order in which they are made.
var kinds = []*kind{
	{section: "tenants", noun: "tenant", key: []string{"name"}, canonical: validators.Label,
		list: api.TenantList.Descriptor, create: api.TenantCreate.Descriptor, update: api.TenantUpdate.Descriptor, remove: api.TenantDelete.Descriptor},
	{section: "groups", noun: "group", key: []string{"name"}, canonical: validators.Label, parts: groupMembers,
		list: api.GroupList.Descriptor, create: api.GroupCreate.Descriptor, update: api.GroupUpdate.Descriptor, remove: api.GroupDelete.Descriptor},
	{section: "principals", noun: "principal", key: []string{"name"}, canonical: validators.Label,
		list: api.PrincipalList.Descriptor, create: api.PrincipalCreate.Descriptor, update: api.PrincipalUpdate.Descriptor, remove: api.PrincipalDelete.Descriptor},
	{section: "projects", noun: "project", key: []string{"slug"}, canonical: validators.Label, parts: projectRoles,
		list: api.ProjectList.Descriptor, create: api.ProjectCreate.Descriptor, update: api.ProjectUpdate.Descriptor, remove: api.ProjectDelete.Descriptor},
	{section: "grants", noun: "grant", key: []string{"permission", "username", "group", "principal", "tenant", "project", "over_group"}, canonical: canonicalPermission,
		list: api.PermissionList.Descriptor, create: api.PermissionGrant.Descriptor, update: api.PermissionGrant.Descriptor, remove: api.PermissionRevoke.Descriptor},
	{section: "mail_domains", noun: "mail domain", key: []string{"name"}, canonical: validators.Domain, leftOut: domainLeftOut,
		decisive: []string{"tenant", "alias_of", "catch_all", "max_aliases"},
		list:     api.MailDomainList.Descriptor, create: api.MailDomainCreate.Descriptor, update: api.MailDomainUpdate.Descriptor, remove: api.MailDomainDelete.Descriptor},
	{section: "forwards", noun: "forward", key: []string{"addr"}, canonical: validators.HostedAddress,
		list: api.ForwardList.Descriptor, create: api.ForwardCreate.Descriptor, update: api.ForwardUpdate.Descriptor, remove: api.ForwardDelete.Descriptor},
	{section: "oidc_clients", noun: "client", key: []string{"name"}, canonical: validators.Label, leftOut: clientLeftOut,
		list: api.OIDCClientList.Descriptor, create: api.OIDCClientCreate.Descriptor, update: api.OIDCClientUpdate.Descriptor, remove: api.OIDCClientDelete.Descriptor},
}

var (
	groupMembers = &kind{section: "members", noun: "member", key: []string{"username", "group"}, parent: "group", canonical: canonicalUsername, ignores: madeByClaims,
		list: api.GroupListMembers.Descriptor, create: api.GroupAddMember.Descriptor, remove: api.GroupRemoveMember.Descriptor}
	projectRoles = &kind{section: "roles", noun: "role", key: []string{"project", "username", "group", "principal"}, parent: "project", canonical: validators.Label,
		list: api.ProjectListRoles.Descriptor, create: api.ProjectSetRole.Descriptor, update: api.ProjectSetRole.Descriptor, remove: api.ProjectRemoveRole.Descriptor}
)

// referringFields gives the section of the objects that a field names, in any kind.
var referringFields = map[string]string{
	"tenant": "tenants", "group": "groups", "groups": "groups", "over_group": "groups", "principal": "principals",
	"project": "projects", "alias_of": "mail_domains", "introspects": "oidc_clients",
}

func kindOf(section string) *kind {
	if i := slices.IndexFunc(kinds, func(k *kind) bool { return k.section == section }); i >= 0 {
		return kinds[i]
	}
	return nil
}

func sections() (names []string) {
	for _, k := range kinds {
		names = append(names, k.section)
	}
	return names
}

func canonicalUsername(name string) (string, error) {
	return validators.Text(validators.Fold(name), 255)
}

func canonicalPermission(name string) (string, error) {
	permission, err := validators.Permission(accountserver.Permission(name))
	return string(permission), err
}

// madeByClaims is true of a membership that its provider may end. Declaring it makes it permanent.
func madeByClaims(listed *node) bool { return plain(listed.member("provider")) != "" }

func domainLeftOut(listed *node) string {
	if source := plain(listed.member("source")); source != string(api.MailDomainStored) {
		return "it is " + source + ", and not stored"
	}
	return ""
}

func clientLeftOut(listed *node) string {
	if plain(listed.member("limited_to_groups")) == "true" && listed.member("groups").isEmpty() {
		return "its groups were all deleted, and a file without them would open it to everyone"
	}
	return ""
}

// canonicalText gives a field's text as the server would store it, so that a
// second run finds no difference.
func (k *kind) canonicalText(name, text string) (string, error) {
	// The server keeps these exactly, since another system compares them.
	if name == "display_name" || name == "external_id" {
		return validators.AttributeValue(text)
	}
	text = strings.TrimSpace(text)
	switch target := kindOf(referringFields[name]); {
	case name == k.key[0]:
		return k.canonical(text)
	case text == "" && (name == "tenant" || name == "alias_of"):
		return "", nil
	case target != nil:
		return target.canonical(text)
	case name == "username":
		return canonicalUsername(text)
	case name == "targets", name == "catch_all":
		return validators.ContactAddress(text)
	}
	return validators.Text(text, 2000)
}

// fields are those that a file may give: of the call that creates one, and then
// any that only an update sets.
func (k *kind) fields() []field {
	fields := fieldsOf(k.create.Request)
	for i, f := range fieldsOf(k.update.Request) {
		if _, known := fieldNamed(k.create.Request, f.name); !known && i > 0 {
			fields = append(fields, f)
		}
	}
	return slices.DeleteFunc(fields, func(f field) bool { return f.name == k.parent })
}

// needsSubject reports whether one belongs to a user, a group or a principal.
func (k *kind) needsSubject() bool { return slices.Contains(k.key, "principal") }

package ldap

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"

	"accountserver/api"
)

// entry makes its values when they are asked for, since a search wants few of them.
type entry interface {
	dn() string
	// attributes lists those that it may have.
	attributes() []*attribute
	// appendValues appends no empty value. It knows none of commonAttributes.
	appendValues(to []string, a *attribute) []string
	// hides reports whether the client may not know if the entry has the attribute.
	hides(a *attribute) bool
}

// valuesOf reuses the memory of scratch.
func valuesOf(e entry, a *attribute, scratch []string) []string {
	own := e.appendValues(scratch[:0], a)
	if len(own) > 0 {
		return own
	}
	switch a {
	case attrEntryDN:
		return appendText(own, e.dn())
	case attrSubschema:
		return append(own, subschemaDN)
	case attrHasSubordinates:
		return append(own, "FALSE")
	}
	return own
}

func appendText(to []string, value string) []string {
	if value == "" {
		return to
	}
	return append(to, value)
}

func appendNumber(to []string, n int64) []string {
	if n == 0 {
		return to
	}
	return append(to, strconv.FormatInt(n, 10))
}

var (
	personClasses       = []string{"top", "person", "organizationalPerson", "inetOrgPerson", "ldapPublicKey"}
	userClasses         = append(slices.Clip(personClasses), "posixAccount")
	groupClasses        = []string{"top", "groupOfNames", "posixGroup"}
	privateGroupClasses = []string{"top", "namedObject", "posixGroup"}
)

type userEntry struct {
	*api.DirectoryUser
	tree         *tree
	groupsHidden bool
}

func (u *userEntry) dn() string               { return u.tree.userDN(u.Name) }
func (u *userEntry) attributes() []*attribute { return u.tree.schema.ofUsers }
func (u *userEntry) hides(a *attribute) bool  { return a == attrMemberOf && u.groupsHidden }

// inWithheldGroup reports whether a test of memberOf would match a group that the caller may not read.
func (u *userEntry) inWithheldGroup(f *filter) bool {
	return slices.ContainsFunc(u.WithheldGroups, func(group string) bool { return f.matches(u.tree.groupDN(group)) })
}

func (u *userEntry) fullName() string {
	if u.DisplayName != "" {
		return u.DisplayName
	}
	return cmp.Or(strings.TrimSpace(u.FirstName+" "+u.LastName), u.Name)
}

func (u *userEntry) appendValues(to []string, a *attribute) []string {
	switch a {
	case attrObjectClass:
		if u.UID == 0 {
			return append(to, personClasses...)
		}
		return append(to, userClasses...)
	case attrStructuralClass:
		return append(to, "inetOrgPerson")
	case attrUID, attrCN:
		// Some applications sign users in by cn, so it cannot be a name that users choose.
		return append(to, u.Name)
	case attrSN:
		return append(to, cmp.Or(u.LastName, u.Name))
	case attrGivenName:
		return appendText(to, u.FirstName)
	case attrDisplayName:
		return append(to, u.fullName())
	case attrLanguage:
		return appendText(to, u.Lang)
	case attrMail:
		to = appendText(to, u.Email)
		for _, address := range u.Mailboxes {
			if address != u.Email {
				to = append(to, address)
			}
		}
		return to
	case attrEmail:
		if u.Email == "" && len(u.Mailboxes) > 0 {
			return append(to, u.Mailboxes[0])
		}
		return appendText(to, u.Email)
	case attrLocalMail:
		return append(append(to, u.Mailboxes...), u.Aliases...)
	case attrSSHKey:
		return append(to, u.SSHKeys...)
	case attrMemberOf:
		for _, group := range u.Groups {
			to = append(to, u.tree.groupDN(group))
		}
		return to
	case attrUUID:
		return append(to, u.ID)
	case attrCreated:
		return append(to, formatTime(u.CreatedAt))
	case attrModified:
		return append(to, formatTime(u.UpdatedAt))
	}
	if value := u.Attributes[u.tree.schema.sources[a]]; value != "" {
		return append(to, value)
	}
	return u.appendUnixValues(to, a)
}

func (u *userEntry) appendUnixValues(to []string, a *attribute) []string {
	if u.UID == 0 {
		return to
	}
	switch a {
	case attrUIDNumber:
		return appendNumber(to, u.UID)
	case attrGIDNumber:
		return appendNumber(to, u.GID)
	case attrGecos:
		// A colon would end the field in a line of passwd.
		return append(to, cmp.Or(strings.TrimSpace(strings.ReplaceAll(u.fullName(), ":", " ")), u.Name))
	case attrHome:
		return append(to, u.Home)
	case attrShell:
		return append(to, u.Shell)
	}
	return to
}

// privateGroupEntry has no members: it is its user's primary group.
type privateGroupEntry struct {
	*api.DirectoryUser
	tree *tree
}

func (g *privateGroupEntry) dn() string               { return g.tree.groupDN(g.PrivateGroup) }
func (g *privateGroupEntry) attributes() []*attribute { return privateGroupAttributes }
func (g *privateGroupEntry) hides(*attribute) bool    { return false }

func (g *privateGroupEntry) appendValues(to []string, a *attribute) []string {
	switch a {
	case attrObjectClass:
		return append(to, privateGroupClasses...)
	case attrStructuralClass:
		return append(to, "namedObject")
	case attrCN:
		return append(to, g.PrivateGroup)
	case attrGIDNumber:
		return appendNumber(to, g.GID)
	case attrUUID:
		return append(to, twinID(g.ID))
	case attrCreated:
		return append(to, formatTime(g.CreatedAt))
	case attrModified:
		return append(to, formatTime(g.UpdatedAt))
	}
	return to
}

// twinID turns a user's id into that of its private group, and back. Clients keep
// these ids, so it must never change.
func twinID(id string) string {
	if parsed, err := uuid.Parse(id); err == nil && parsed.String() == id {
		parsed[0] ^= 0x80
		return parsed.String()
	}
	if own, isGroup := strings.CutPrefix(id, "group:"); isGroup {
		return own
	}
	return "group:" + id
}

type groupEntry struct {
	*api.DirectoryGroup
	tree *tree
	now  time.Time
}

func (g *groupEntry) dn() string               { return g.tree.groupDN(g.Name) }
func (g *groupEntry) attributes() []*attribute { return groupAttributes }
func (g *groupEntry) hides(*attribute) bool    { return false }

func (g *groupEntry) appendValues(to []string, a *attribute) []string {
	switch a {
	case attrObjectClass:
		if g.GID == 0 {
			return append(to, "top", "groupOfNames")
		}
		return append(to, groupClasses...)
	case attrStructuralClass:
		return append(to, "groupOfNames")
	case attrCN:
		return append(to, g.Name)
	case attrDescription:
		return appendText(to, g.Description)
	case attrGIDNumber:
		return appendNumber(to, g.GID)
	case attrMember:
		for _, name := range g.Members {
			to = append(to, g.tree.userDN(name))
		}
	case attrMemberUID:
		return append(to, g.Members...)
	case attrUUID:
		return append(to, g.ID)
	case attrCreated:
		return append(to, formatTime(g.CreatedAt))
	case attrModified:
		// A member leaves when it expires, with no write to date that. sssd keeps its
		// copy of a group while this time stays, so it is always the present.
		return append(to, formatTime(g.now))
	}
	return to
}

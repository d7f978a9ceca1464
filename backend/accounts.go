package backend

import (
	"context"
	"strconv"
	"strings"

	"accountserver"
)

// Accounts stores users. What it returns is the caller's to change.
type Accounts interface {
	// ByID, ByName and ByResource fail with ErrNotFound.
	ByID(ctx context.Context, id string) (*Account, error)
	ByName(ctx context.Context, name string) (*Account, error)
	ByResource(ctx context.Context, resourceID string) (*Account, error)
	// Search returns accounts in the byte order of their names.
	Search(ctx context.Context, query AccountQuery) ([]*Account, error)
	// SearchResources returns resources in the byte order of name, then type.
	SearchResources(ctx context.Context, query ResourceQuery) ([]OwnedResource, error)
	// Holder returns the id of the user who has the name, or ErrNotFound.
	Holder(ctx context.Context, name Name) (string, error)
	// CountByScheme counts the accounts of these tenants (nil: of all) by their
	// PasswordScheme, which is "" for those with no password.
	CountByScheme(ctx context.Context, tenants []string) (map[string]int64, error)
	// Save writes the difference: it creates if before is nil, and deletes if
	// after is. It fails with ErrStale if the stored account is no longer before,
	// and with ErrDuplicate if one of after's Names is another's. An account's
	// ID never changes.
	Save(ctx context.Context, before, after *Account) error
}

// BulkAccounts is Accounts that look for many names faster than for each in turn.
type BulkAccounts interface {
	// AnyTaken is false only if Holder would find none of the names, no forward has one
	// of the addresses among them, and no Hold has one of holds as its Name.
	AnyTaken(ctx context.Context, names []Name, holds []string) (bool, error)
}

// AccountQuery matches the accounts that meet every condition which is set.
type AccountQuery struct {
	// Pattern matches the whole name, with * for any run of bytes.
	Pattern string
	Email   string
	// Names is no condition if nil.
	Names []string
	// GID matches the users who have it in place of their private group.
	GID int64
	// EmailPattern matches the whole contact address, with one * for any run of bytes.
	EmailPattern string
	// Tenants is no condition if nil. "" stands for the users of no tenant.
	Tenants    []string
	Status     accountserver.UserStatus
	Attributes map[string]string
	// ExpiresBy matches accounts that expire at or before this time.
	ExpiresBy Time
	// After skips the names up to and including this one.
	After string
	Limit int
}

// IsLookUp reports whether the query names the few accounts that it can match, and so is no scan.
func (q AccountQuery) IsLookUp() bool {
	return q.Email != "" || q.Names != nil || q.GID != 0 || isExact(q.Pattern)
}

// IsLookUp reports whether the query names the few resources that it can match, and so is no scan.
func (q ResourceQuery) IsLookUp() bool { return q.Address != "" || q.Owner != "" || isExact(q.Pattern) }

func isExact(pattern string) bool { return pattern != "" && !strings.Contains(pattern, "*") }

// ResourceQuery matches the resources that meet every condition which is set.
type ResourceQuery struct {
	Pattern string
	// Address matches a mailbox or list by its name or an alias.
	Address string
	// AddressPattern is Address with * for any run of bytes. AliasPattern matches only aliases.
	AddressPattern, AliasPattern string
	Type                         accountserver.ResourceType
	Status                       accountserver.ResourceStatus
	Shard                        string
	Owner                        string
	Tenants                      []string
	// AfterName and AfterType skip the resources up to and including that one.
	AfterName string
	AfterType accountserver.ResourceType
	Limit     int
}

// OwnedResource is a resource with the name of its user.
type OwnedResource struct {
	Resource
	Owner string
}

// Space is a set of names in which each is unique. The resource types other
// than email and list are each a space of their own name.
type Space string

// The spaces that are not a resource type.
const (
	SpaceUser    Space = "user"
	SpaceUID     Space = "uid"
	SpaceContact Space = "contact"
	// SpaceMail is shared by mailboxes, aliases and lists, and by forwards, which are of no user.
	SpaceMail Space = "mail"
	// SpaceSSHKey has the fingerprints of users' SSH keys.
	SpaceSSHKey Space = "ssh_key"
)

// Name is a value that at most one user has, once.
type Name struct {
	Space Space
	Value string
	// Tenant is set in SpaceContact alone.
	Tenant string
}

// UIDName is the Name of a Unix user id.
func UIDName(uid int64) Name { return Name{Space: SpaceUID, Value: strconv.FormatInt(uid, 10)} }

// ResourceName is the Name that a resource takes.
func ResourceName(kind accountserver.ResourceType, name string) Name {
	if kind == accountserver.ResourceEmail || kind == accountserver.ResourceList {
		return Name{Space: SpaceMail, Value: name}
	}
	return Name{Space: Space(kind), Value: name}
}

// Names lists the resource's name and its aliases.
func (r *Resource) Names() []Name {
	names := []Name{ResourceName(r.Type, r.Name)}
	if r.Settings.Email != nil {
		for _, alias := range r.Settings.Email.Aliases {
			names = append(names, Name{Space: SpaceMail, Value: alias})
		}
	}
	return names
}

// Names lists every unique value that the account takes. A nil account takes none.
func (a *Account) Names() []Name {
	if a == nil {
		return nil
	}
	names := []Name{{Space: SpaceUser, Value: a.Name}}
	if a.UID != 0 {
		names = append(names, UIDName(a.UID))
	}
	if a.Email != "" {
		names = append(names, Name{Space: SpaceContact, Value: a.Email, Tenant: a.Tenant})
	}
	for _, key := range a.Credentials.SSHKeys {
		names = append(names, Name{Space: SpaceSSHKey, Value: key.Fingerprint()})
	}
	for i := range a.Resources {
		names = append(names, a.Resources[i].Names()...)
	}
	return names
}

// MatchesPattern reports whether a pattern, with * for any run of bytes, matches the whole
// name. The empty pattern is no condition.
func MatchesPattern(pattern, name string) bool {
	parts := strings.Split(pattern, "*")
	if len(parts) == 1 {
		return pattern == "" || pattern == name
	}
	rest, ok := strings.CutPrefix(name, parts[0])
	for _, part := range parts[1 : len(parts)-1] {
		if ok {
			_, rest, ok = strings.Cut(rest, part)
		}
	}
	return ok && strings.HasSuffix(rest, parts[len(parts)-1])
}

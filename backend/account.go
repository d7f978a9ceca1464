package backend

import (
	"cmp"
	"maps"
	"reflect"
	"slices"
	"time"

	"accountserver/internal/structs"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"accountserver"
)

// Account is a user with its credentials and resources: one aggregate with one
// version. Its maps and slices are nil when empty.
type Account struct {
	ID      string
	Name    string
	Version int64
	UID     int64
	Status  accountserver.UserStatus
	// DisabledFor is "" unless it matters who or what disabled the user.
	DisabledFor   DisableReason
	Tenant        string
	Email         string
	EmailVerified bool
	DisplayName   string
	FirstName     string
	LastName      string
	Lang          string
	Shard         string
	// GID is 0 for the private group. Home and Shell are "" for the default.
	GID        int64
	Home       string
	Shell      string
	Attributes map[string]string
	Roles      []string
	// DNSLabel, unless empty, stands for Name in the user's subdomain.
	DNSLabel  string
	CreatedAt Time
	// AddedAt is when this server first stored the user. An import brings an
	// earlier CreatedAt.
	AddedAt   Time
	UpdatedAt Time
	ExpiresAt Time

	PasswordHash      string
	PasswordScheme    string
	PasswordChangedAt Time
	Credentials       Credentials

	// Resources are in the order in which they were added.
	Resources []Resource
}

// DisableReason is who or what disabled a user.
type DisableReason string

// DisabledByExpiry is undone by a renewal.
const DisabledByExpiry DisableReason = "expiry"

// DisabledInTenant marks a user who was disabled by a caller that is confined to
// its tenant or group. That does not stop an SSO administrator of the same name.
const DisabledInTenant DisableReason = "tenant"

// Resource is the stored form of a resource. Its ID and type never change.
type Resource struct {
	ID       string
	Type     accountserver.ResourceType
	Name     string
	ParentID string
	Status   accountserver.ResourceStatus
	// ResumeStatus is set while the user is disabled: the status to come back with.
	ResumeStatus  accountserver.ResourceStatus
	Suspended     bool
	Shard         string
	OriginalShard string
	Description   string
	CreatedAt     Time
	Settings      accountserver.ResourceSettings
	// PasswordChangedAt also moves when the password is taken away, but not when its hash is upgraded.
	PasswordHash      string
	PasswordChangedAt Time
}

// CanSignIn reports whether the account is active and has not expired.
func (a *Account) CanSignIn(now time.Time) bool {
	return a.Status == accountserver.UserActive && !a.ExpiresAt.Passed(now)
}

// DisabledForGood reports whether the account is disabled, and a renewal would not enable it.
func (a *Account) DisabledForGood() bool {
	return a.Status == accountserver.UserInactive && a.DisabledFor != DisabledByExpiry
}

// PrimaryGID is the id of the user's Unix group: its UID, if that is the private group.
func (a *Account) PrimaryGID() int64 { return cmp.Or(a.GID, a.UID) }

// Resource returns the account's resource with this id, or nil.
func (a *Account) Resource(id string) *Resource {
	for i := range a.Resources {
		if a.Resources[i].ID == id {
			return &a.Resources[i]
		}
	}
	return nil
}

// Clone returns a copy that shares nothing with a.
func (a *Account) Clone() *Account {
	clone := *a
	clone.Attributes = maps.Clone(a.Attributes)
	clone.Roles = slices.Clone(a.Roles)
	clone.Credentials = structs.DeepCopy(a.Credentials)
	clone.Resources = slices.Clone(a.Resources)
	for i := range clone.Resources {
		clone.Resources[i].Settings = structs.DeepCopy(a.Resources[i].Settings)
	}
	return &clone
}

// ResourceChange is one resource before and after. One of them may be nil.
type ResourceChange struct{ Before, After *Resource }

// ResourceChanges lists the resources that went, and then those that changed
// or came. Either account may be nil.
func ResourceChanges(before, after *Account) []ResourceChange {
	var changes []ResourceChange
	old, current := resourcesByID(before), resourcesByID(after)
	if before != nil {
		for i := range before.Resources {
			if r := &before.Resources[i]; current[r.ID] == nil {
				changes = append(changes, ResourceChange{Before: r})
			}
		}
	}
	if after != nil {
		for i := range after.Resources {
			if r := &after.Resources[i]; old[r.ID] == nil || !Same(old[r.ID], r) {
				changes = append(changes, ResourceChange{Before: old[r.ID], After: r})
			}
		}
	}
	return changes
}

func resourcesByID(a *Account) map[string]*Resource {
	if a == nil {
		return nil
	}
	byID := make(map[string]*Resource, len(a.Resources))
	for i := range a.Resources {
		byID[a.Resources[i].ID] = &a.Resources[i]
	}
	return byID
}

// Same reports whether two stored values are equal, taking an empty map or
// slice for a nil one.
func Same[T any](a, b T) bool {
	// Most values that are compared have not changed, and that is found without encoding.
	return reflect.DeepEqual(a, b) || string(mustEncode(a)) == string(mustEncode(b))
}

// mustEncode cannot fail on the plain data that accounts are made of.
func mustEncode[T any](value T) []byte {
	text, err := json.Marshal(value, json.Deterministic(true), jsontext.AllowInvalidUTF8(true))
	if err != nil {
		panic(err)
	}
	return text
}

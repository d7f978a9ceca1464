package backend

import (
	"time"

	"accountserver"
)

// SetPassword replaces the resource's hash, with "" for none. A password is known by
// the time at which it was set, so that time moves even if the clock has not.
func (r *Resource) SetPassword(hash string, now time.Time) {
	r.PasswordHash, r.PasswordChangedAt = hash, max(TimeOf(now), r.PasswordChangedAt+1)
}

// ResourceNamed returns the account's resource of this type and name, or nil.
func (a *Account) ResourceNamed(kind accountserver.ResourceType, name string) *Resource {
	for i := range a.Resources {
		if r := &a.Resources[i]; r.Type == kind && r.Name == name {
			return r
		}
	}
	return nil
}

// StatusInForce is the status of one of the account's resources, or that of its
// suspended site if that allows less. A WebDAV login opens its site's folder, so it
// would otherwise undo the suspension.
func (a *Account) StatusInForce(r *Resource) accountserver.ResourceStatus {
	if parent := a.Resource(r.ParentID); parent != nil && parent.Suspended && r.Status.Serves() {
		return parent.Status
	}
	return r.Status
}

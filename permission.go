package accountserver

// Permission names something that a caller may be allowed to do.
type Permission string

// The permissions over users and resources.
const (
	// PermissionAdmin includes every other permission.
	PermissionAdmin         Permission = "admin"
	PermissionUserRead      Permission = "user.read"
	PermissionUserWrite     Permission = "user.write"
	PermissionResourceRead  Permission = "resource.read"
	PermissionResourceWrite Permission = "resource.write"
	PermissionAuthCheck     Permission = "auth.check"
	PermissionAuditRead     Permission = "audit.read"
	PermissionEventsRead    Permission = "events.read"
)

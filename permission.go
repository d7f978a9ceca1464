package accountserver

// Permission names something that a caller may be allowed to do.
type Permission string

// The permissions that the server itself asks for. The pages in docs/api say which calls need each.
const (
	// PermissionAdmin includes every other permission.
	PermissionAdmin Permission = "admin"

	PermissionUserRead  Permission = "user.read"
	PermissionUserWrite Permission = "user.write"
	// These three are the parts of PermissionUserWrite that a helpdesk needs. That
	// permission includes them.
	PermissionUserResetPassword Permission = "user.reset_password"
	PermissionUserResetFactors  Permission = "user.reset_factors"
	PermissionUserUnlock        Permission = "user.unlock"

	PermissionResourceRead  Permission = "resource.read"
	PermissionResourceWrite Permission = "resource.write"

	// PermissionAuthCheck checks passwords, as a mail server does.
	PermissionAuthCheck Permission = "auth.check"
	// PermissionAuthLogin acts for people who prove who they are, as a panel does.
	PermissionAuthLogin Permission = "auth.login"
	// PermissionAuthKeys gets a user's encryption key when its password is right.
	PermissionAuthKeys Permission = "auth.keys"
	// PermissionHashRead exports password hashes and other credentials.
	PermissionHashRead Permission = "hash.read"

	// PermissionMailLookup asks where mail goes, as a mail server does.
	PermissionMailLookup Permission = "mail.lookup"

	// The access permissions cover groups, principals, keys, grants and projects.
	PermissionAccessRead  Permission = "access.read"
	PermissionAccessWrite Permission = "access.write"

	PermissionAuditRead    Permission = "audit.read"
	PermissionEventsRead   Permission = "events.read"
	PermissionHistoryRead  Permission = "history.read"
	PermissionHistoryWrite Permission = "history.write"

	PermissionIdentifierRead  Permission = "identifier.read"
	PermissionIdentifierWrite Permission = "identifier.write"
	PermissionConsentRead     Permission = "consent.read"
	PermissionConsentWrite    Permission = "consent.write"

	// The cert permissions cover certificates that are ordered by ACME.
	PermissionCertRead  Permission = "cert.read"
	PermissionCertWrite Permission = "cert.write"
	// PermissionCertKey gets the private key of such a certificate.
	PermissionCertKey Permission = "cert.key"

	PermissionPKIRead  Permission = "pki.read"
	PermissionPKIWrite Permission = "pki.write"
	PermissionSSHRead  Permission = "ssh.read"
	PermissionSSHWrite Permission = "ssh.write"

	// The project permissions are what roles give, for applications to ask about.
	PermissionProjectRead  Permission = "project.read"
	PermissionProjectWrite Permission = "project.write"
	PermissionProjectAdmin Permission = "project.admin"
)

// Permissions lists the server's own. Applications may name others.
func Permissions() []Permission {
	return []Permission{
		PermissionAdmin,
		PermissionUserRead, PermissionUserWrite,
		PermissionUserResetPassword, PermissionUserResetFactors, PermissionUserUnlock,
		PermissionResourceRead, PermissionResourceWrite,
		PermissionAuthCheck, PermissionAuthLogin, PermissionAuthKeys,
		PermissionHashRead,
		PermissionMailLookup,
		PermissionAccessRead, PermissionAccessWrite,
		PermissionAuditRead,
		PermissionEventsRead,
		PermissionHistoryRead, PermissionHistoryWrite,
		PermissionIdentifierRead, PermissionIdentifierWrite,
		PermissionConsentRead, PermissionConsentWrite,
		PermissionCertRead, PermissionCertWrite, PermissionCertKey,
		PermissionPKIRead, PermissionPKIWrite,
		PermissionSSHRead, PermissionSSHWrite,
		PermissionProjectRead, PermissionProjectWrite, PermissionProjectAdmin,
	}
}

// PartOf returns the permission, other than admin, that includes this one, or "".
func (p Permission) PartOf() Permission {
	switch p {
	case PermissionUserResetPassword, PermissionUserResetFactors, PermissionUserUnlock:
		return PermissionUserWrite
	}
	return ""
}

// ProjectRole is a set of permissions within one project.
type ProjectRole string

// The roles in a project. Each includes those before it.
const (
	RoleViewer ProjectRole = "viewer"
	RoleWriter ProjectRole = "writer"
	RoleAdmin  ProjectRole = "admin"
)

// Values lists every role in a project.
func (ProjectRole) Values() []string { return []string{"viewer", "writer", "admin"} }

// Permissions lists what the role gives within its project.
func (r ProjectRole) Permissions() []Permission {
	switch r {
	case RoleViewer:
		return []Permission{PermissionProjectRead, PermissionAccessRead}
	case RoleWriter:
		return append(RoleViewer.Permissions(), PermissionProjectWrite)
	case RoleAdmin:
		return append(RoleWriter.Permissions(), PermissionProjectAdmin, PermissionAccessWrite)
	}
	return nil
}

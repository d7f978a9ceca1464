package actions

import (
	"accountserver"
	"accountserver/backend"
)

// ViewUser is the only way from a stored account to a reply.
func ViewUser(a *backend.Account) accountserver.User {
	user := accountserver.User{
		ID: a.ID, Name: a.Name, Version: a.Version, UID: a.UID, Status: a.Status, Tenant: a.Tenant,
		Email: a.Email, EmailVerified: a.EmailVerified,
		DisplayName: a.DisplayName, FirstName: a.FirstName, LastName: a.LastName, Lang: a.Lang,
		GID: a.PrimaryGID(), Home: a.Home, Shell: a.Shell,
		Shard: a.Shard, Attributes: a.Attributes, Roles: a.Roles, DNSLabel: a.DNSLabel,
		CreatedAt: a.CreatedAt.Std(), UpdatedAt: a.UpdatedAt.Std(), ExpiresAt: a.ExpiresAt.Std(),
		HasPassword: a.PasswordHash != "", PasswordScheme: a.PasswordScheme, PasswordChangedAt: a.PasswordChangedAt.Std(),
		MustChangePassword: a.Credentials.MustChangePassword,
		Has2FA:             a.Credentials.HasSecondFactor(), HasEncryptionKeys: a.Credentials.HasEncryptionKeys(),
		TOTPRequired: a.Credentials.TOTPRequired, EncryptionPublicKey: a.Credentials.PublicKey(),
		Resources: make([]accountserver.Resource, len(a.Resources)),
	}
	for i := range a.Resources {
		user.Resources[i] = ViewResource(&a.Resources[i])
	}
	return user
}

// ViewResource is the only way from a stored resource to a reply.
func ViewResource(r *backend.Resource) accountserver.Resource {
	return accountserver.Resource{
		ID: r.ID, Type: r.Type, Name: r.Name, ParentID: r.ParentID, Status: r.Status, Suspended: r.Suspended,
		Shard: r.Shard, OriginalShard: r.OriginalShard, Description: r.Description, CreatedAt: r.CreatedAt.Std(),
		ResourceSettings: r.Settings, HasPassword: r.PasswordHash != "",
	}
}

package actions

import "accountserver/backend"

// CheckPassword judges a new password of an account, and reports whether it will do.
func (f Field) CheckPassword(password string, a *backend.Account) bool {
	return f.Check(f.call.Rules.Password(password, a.Name, a.Email, a.FirstName, a.LastName, a.DisplayName, a.Tenant))
}

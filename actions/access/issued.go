package access

import (
	"context"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/backend"
)

// IssuedCredential begins the Caller.Credential of a certificate that a user
// had issued to itself. The certificate's id follows.
const IssuedCredential = "pki_certificate:"

func issued(caller *actions.Caller) bool {
	return strings.HasPrefix(caller.Credential, IssuedCredential)
}

// CommonRights returns what both a and b allow.
func CommonRights(a, b actions.Rights) actions.Rights {
	const admin = accountserver.PermissionAdmin
	common := actions.Rights{}
	for _, rights := range []actions.Rights{a, b} {
		for permission := range rights {
			for _, scopes := range []map[actions.Scope]bool{a[permission], b[permission], a[admin], b[admin]} {
				for scope := range scopes {
					if a.Allow(permission, scope) && b.Allow(permission, scope) {
						common.Add(permission, scope)
					}
				}
			}
		}
	}
	return common
}

// MayMakeOwn judges a user who makes a lasting credential for itself. It returns
// the latest time at which that may expire, or 0 for no limit. The calling code
// must still narrow the credential to the caller's Only.
func MayMakeOwn(ctx context.Context, tx *actions.Tx, account *backend.Account) (backend.Time, error) {
	if _, err := presentCaller(ctx, tx); err != nil {
		return 0, err
	}
	if err := checkMaker(ctx, tx, account); err != nil {
		return 0, err
	}
	return latestExpiry(ctx, tx, account.ID)
}

// checkMaker refuses a certificate, since what it made would escape both its
// profile and its revocation.
func checkMaker(ctx context.Context, tx *actions.Tx, account *backend.Account) error {
	if issued(tx.Caller) {
		return accountserver.CodeForbidden.Errorf("a certificate cannot make its user another credential: sign in")
	}
	return checkSecondFactor(ctx, tx, account)
}

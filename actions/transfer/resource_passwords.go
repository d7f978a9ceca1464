package transfer

import (
	"context"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/pwhash"
)

// addResourcePasswords completes what portable made of the account.
func addResourcePasswords(user *api.PortableUser, account *backend.Account) {
	for i, r := range account.Resources {
		if r.PasswordHash != "" {
			user.Resources[i].PasswordHash, user.Resources[i].PasswordChangedAt = r.PasswordHash, r.PasswordChangedAt.Std()
		}
	}
}

func restoreResourcePassword(field actions.Field, r *backend.Resource, given *api.PortableResource) {
	switch {
	case given.PasswordHash == "":
	case !r.Type.TakesPassword():
		field.At("password_hash").Fault("belongs only to a resource of type dav, db or list")
	default:
		r.PasswordHash = field.At("password_hash").Take(pwhash.Import(given.PasswordHash, ""))
		r.PasswordChangedAt = field.At("password_changed_at").Time(given.PasswordChangedAt)
	}
}

// mergeResourcePasswords gives the account's resources the row's hashes, and returns
// their field if a stored one stays. A hash is taken only if it is known to be the
// later one, so that an old file brings back no password that was changed or revoked.
func (p *pass) mergeResourcePasswords(ctx context.Context, account *backend.Account, r *row) (kept []string, err error) {
	for _, wanted := range r.account.Resources {
		have := account.ResourceNamed(wanted.Type, wanted.Name)
		if have == nil || wanted.PasswordHash == "" {
			continue
		}
		open, err := p.mayCompare(ctx, account)
		if err != nil {
			return nil, err
		}
		undated := have.PasswordChangedAt == 0 && (have.PasswordHash == "" || account.Version == 1)
		switch {
		case open && wanted.PasswordHash == have.PasswordHash:
		case open && (undated || wanted.PasswordChangedAt > have.PasswordChangedAt):
			have.PasswordHash, have.PasswordChangedAt = wanted.PasswordHash, wanted.PasswordChangedAt
		default:
			kept = []string{"resources.password_hash"}
		}
	}
	return kept, nil
}

package transfer

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"reflect"
	"slices"

	"accountserver"
	"accountserver/actions/access"
	"accountserver/actions/users"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/structs"
)

// mergeFields sets what user/update would, with the status and the time of creation.
func (p *pass) mergeFields(account *backend.Account, r *row) {
	user, all := &r.User, func(field string) bool { return p.Complete && p.chosen(field) }
	changes := asUpdate(user, all)
	// Even a complete row cannot take a UID away.
	changes.UID, changes.Roles, changes.Attributes = backend.Given(user.UID), user.Roles, map[string]*string{}
	if changes.Tenant != nil {
		changes.Tenant = &r.account.Tenant
	}
	if all("attributes") {
		account.Attributes = nil
	}
	if all("roles") {
		account.Roles = nil
	}
	for name, value := range user.Attributes {
		changes.Attributes[name] = &value
	}
	users.Apply(p.tx, p.tx.At(""), account, changes)
	if user.Status != "" {
		account.Status, account.DisabledFor = user.Status, r.account.DisabledFor
	}
	if account.Status != accountserver.UserInactive {
		account.DisabledFor = ""
	}
	account.CreatedAt = cmp.Or(r.account.CreatedAt, account.CreatedAt)
}

// mergeCredentials returns the fields in which the stored value stays.
func (p *pass) mergeCredentials(ctx context.Context, account *backend.Account, r *row) (kept []string, err error) {
	wanted, open := r.account, true
	if account.PasswordHash != "" && wanted.PasswordHash != "" || len(r.User.Credentials) > 0 && hasCredentials(account) {
		if open, err = p.mayCompare(ctx, account); err != nil {
			return nil, err
		}
	}
	switch {
	case !open && wanted.PasswordHash != "":
		kept = append(kept, "password_hash")
	case r.Password != "" && account.PasswordHash != "":
		// Comparing would let the caller guess the passwords of those who outrank it.
		kept = append(kept, "password")
	case wanted.PasswordHash == "" || wanted.PasswordHash == account.PasswordHash:
	case !supersedes(wanted, account):
		kept = append(kept, "password_hash")
	default:
		changed := wanted.PasswordChangedAt
		if changed <= account.PasswordChangedAt {
			// It is this time that ends the login sessions of the old password.
			changed = max(backend.TimeOf(p.tx.Now), account.PasswordChangedAt+1)
		}
		account.PasswordHash, account.PasswordChangedAt = wanted.PasswordHash, changed
		account.Credentials.Encryption = wanted.Credentials.Encryption
		account.Credentials.MustChangePassword = hasTemporaryPassword(r.User.Credentials)
	}
	if len(r.User.Credentials) == 0 {
		return kept, nil
	}
	// An old copy would bring back codes that were spent, and factors that were removed.
	stored, err := p.packCredentials(account)
	switch {
	case err != nil || open && bytes.Equal(stored, r.User.Credentials):
	case stored == nil && account.Version == 1 && len(kept) == 0:
		p.unpackCredentials(p.tx.At("credentials"), account, r.User.Credentials)
	default:
		kept = append(kept, "credentials")
	}
	return kept, err
}

// mergeSSHKeys returns its field if the stored keys stay. An old copy would bring
// back a key that was deleted, so only a user that is as an import made it takes any.
func mergeSSHKeys(account *backend.Account, r *row) (kept []string) {
	switch stored, wanted := account.Credentials.SSHKeys, r.account.Credentials.SSHKeys; {
	case len(wanted) == 0 || slices.Equal(stored, wanted):
	case len(stored) == 0 && account.Version == 1:
		account.Credentials.SSHKeys = slices.Clone(wanted)
	default:
		kept = []string{"ssh_keys"}
	}
	return kept
}

// mayCompare reports whether the caller may learn that a row's secrets are the stored
// ones. With an unsalted hash, that tells it whether it has guessed the password.
func (p *pass) mayCompare(ctx context.Context, account *backend.Account) (bool, error) {
	if may, err := access.MayDisclose(ctx, p.tx.Call, p.tx, account, p.tx.Now); may || err != nil {
		return may, err
	}
	err := p.tx.CheckRank(ctx, api.EffectOpen, account)
	if errors.Is(err, accountserver.CodeForbidden) {
		return false, nil
	}
	return err == nil, err
}

// supersedes reports whether a row's hash may replace the stored one. An upgrade
// leaves no mark but its scheme, so every hash of a scheme that this server
// writes counts as its own, unless the user is just as an import made it.
func supersedes(wanted, stored *backend.Account) bool {
	own := stored.PasswordScheme == "argon2id" || stored.PasswordScheme == "scrypt"
	switch {
	case stored.Credentials.HasEncryptionKeys():
		// They are wrapped under the stored password.
		return false
	case stored.PasswordChangedAt == 0 && (stored.PasswordHash == "" || stored.Version == 1):
		return true
	case own:
		return wanted.PasswordChangedAt > cmp.Or(stored.PasswordChangedAt, stored.AddedAt)
	}
	return wanted.PasswordChangedAt == 0 || wanted.PasswordChangedAt >= stored.PasswordChangedAt
}

// differences names the fields in which two forms of an account differ.
func differences(before, after *backend.Account) (fields []string, err error) {
	if backend.Same(before, after) {
		return nil, nil
	}
	old, oldErr := portable(before)
	current, err := portable(after)
	if err = cmp.Or(oldErr, err); err != nil {
		return nil, err
	}
	addResourcePasswords(&old, before)
	addResourcePasswords(&current, after)
	old.PasswordHash, current.PasswordHash = before.PasswordHash, after.PasswordHash
	current.PasswordChangedAt = old.PasswordChangedAt
	for field, value := range reflect.ValueOf(old).Fields() {
		if !backend.Same(value.Interface(), reflect.ValueOf(current).FieldByIndex(field.Index).Interface()) {
			fields = append(fields, structs.JSONName(field))
		}
	}
	if hasCredentials(before) != hasCredentials(after) {
		fields = append(fields, "credentials")
	}
	return fields, nil
}

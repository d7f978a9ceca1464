package access

import (
	"slices"

	"accountserver"
	"accountserver/api"
	"accountserver/backend"
)

// effectOf returns the effect of a change to an account. It judges the calls that
// declare only an edit, and those that change users who are not their target.
//
// It names the changes that are harmless, and those that only restrict or lift a
// restriction. Any other opens a way in, so a new field is guarded until it is listed here.
func effectOf(before, after *backend.Account) api.Effect {
	if after == nil {
		return api.EffectShutOut
	}
	if gainsResourcePassword(before, after) {
		return api.EffectOpen
	}
	rest := *after
	undoEdits(&rest, before)
	if backend.Same(&rest, before) {
		return api.EffectEdit
	}
	undoRestrictions(&rest, before)
	if backend.Same(&rest, before) {
		return api.EffectShutOut
	}
	rest.Status, rest.ExpiresAt, rest.Credentials.TOTPRequired = before.Status, before.ExpiresAt, before.Credentials.TOTPRequired
	rest.Tenant, rest.UID = before.Tenant, before.UID
	if backend.Same(&rest, before) {
		return api.EffectLift
	}
	return api.EffectOpen
}

// gainsResourcePassword reports whether a resource has a hash that it lacked. before may be nil.
func gainsResourcePassword(before, after *backend.Account) bool {
	return slices.ContainsFunc(after.Resources, func(r backend.Resource) bool {
		if r.PasswordHash == "" || before == nil {
			return r.PasswordHash != ""
		}
		had := before.Resource(r.ID)
		return had == nil || had.PasswordHash != r.PasswordHash
	})
}

// undoEdits puts back what has no bearing on who can act as the user, and what is
// only derived. The addresses of resources have a guard of their own.
func undoEdits(a, before *backend.Account) {
	a.DisplayName, a.FirstName, a.LastName, a.Lang = before.DisplayName, before.FirstName, before.LastName, before.Lang
	a.Shard, a.Attributes, a.Roles, a.Resources = before.Shard, before.Attributes, before.Roles, before.Resources
	a.Version, a.CreatedAt, a.UpdatedAt = before.Version, before.CreatedAt, before.UpdatedAt
	a.DisabledFor, a.PasswordScheme, a.PasswordChangedAt = before.DisabledFor, before.PasswordScheme, before.PasswordChangedAt
}

// undoRestrictions puts back what was only taken away from the user.
func undoRestrictions(a, before *backend.Account) {
	if a.Status == accountserver.UserInactive {
		a.Status = before.Status
	}
	if a.ExpiresAt != 0 && (before.ExpiresAt == 0 || a.ExpiresAt < before.ExpiresAt) {
		a.ExpiresAt = before.ExpiresAt
	}
	if a.PasswordHash == "" {
		a.PasswordHash, a.Credentials.MustChangePassword = before.PasswordHash, before.Credentials.MustChangePassword
	}
	held, had := &a.Credentials, before.Credentials
	if held.TOTPRequired {
		held.TOTPRequired = had.TOTPRequired
	}
	if held.PendingTOTP == "" {
		held.PendingTOTP = had.PendingTOTP
	}
	if held.Recovery == nil {
		held.Recovery = had.Recovery
	}
	if held.Encryption == nil {
		held.Encryption = had.Encryption
	}
	if onlyRemoves(had.SSHKeys, held.SSHKeys) {
		held.SSHKeys = had.SSHKeys
	}
	if onlyRemoves(had.AppPasswords, held.AppPasswords) {
		held.AppPasswords = had.AppPasswords
	}
}

func onlyRemoves[T any](before, after []T) bool {
	return !slices.ContainsFunc(after, func(item T) bool {
		return !slices.ContainsFunc(before, func(old T) bool { return backend.Same(old, item) })
	})
}

package mail

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"accountserver/actions"
	"accountserver/actions/certs"
	"accountserver/actions/mail/mailtext"
	"accountserver/api"
	"accountserver/backend"
)

// maxDeviceChars keeps whoever signs in from writing a message of their own.
const maxDeviceChars = 40

// accountChanged deletes a user's mailed tokens when its password, address, status
// or tenant changes. It also tells the user of changes to its credentials,
// whichever call made them.
func (s *Service) accountChanged(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	if before == nil {
		return nil
	}
	newPassword := after != nil && before.PasswordChangedAt != after.PasswordChangedAt
	if after == nil || newPassword || before.Email != after.Email || before.EmailVerified != after.EmailVerified ||
		before.Status != after.Status || before.Tenant != after.Tenant {
		if _, err := tx.MailTokens().Delete(ctx, backend.MailTokenFilter{UserID: &before.ID}); err != nil || after == nil {
			return err
		}
	}
	var kinds []mailtext.Kind
	if newPassword && tx.Descriptor.Path != api.AuthAcceptInvitation.Path {
		kinds = append(kinds, mailtext.PasswordChanged)
	}
	if secondFactorChanged(before.Credentials, after.Credentials) {
		kinds = append(kinds, mailtext.SecondFactorChanged)
	}
	data := templateData(before)
	if before.Email != after.Email {
		kinds, data.NewEmail = append(kinds, mailtext.EmailChanged), after.Email
	}
	for _, kind := range kinds {
		if err := s.notify(ctx, tx, kind, before, data); err != nil {
			return err
		}
	}
	return nil
}

// secondFactorChanged is false for the mere use of one.
func secondFactorChanged(before, after backend.Credentials) bool {
	if (before.TOTP == nil) != (after.TOTP == nil) {
		return true
	}
	// A rotation of the key changes the sealed secret too, but confirms no pending one.
	if before.TOTP != nil && before.TOTP.Secret != after.TOTP.Secret && before.PendingTOTP != "" && after.PendingTOTP == "" {
		return true
	}
	return !slices.EqualFunc(before.Passkeys, after.Passkeys, func(a, b backend.Passkey) bool { return a.ID == b.ID }) ||
		slices.ContainsFunc(after.RecoveryCodes, func(code string) bool { return !slices.Contains(before.RecoveryCodes, code) })
}

// maxWait is how long a notice may wait for its turn before it is left out.
func maxWait(kind mailtext.Kind) time.Duration {
	switch kind {
	case mailtext.NewDevice:
		return 0 // the end of the wait would tell when the user signed in
	case mailtext.PasswordChanged, mailtext.SecondFactorChanged:
		return limitInterval // the one that waits already says the same
	}
	return noticeLifetime
}

func (s *Service) notify(ctx context.Context, tx *actions.Tx, kind mailtext.Kind, account *backend.Account, data mailtext.Data) error {
	if s.settings.Load().Mailer == nil || !account.EmailVerified || account.Email == "" {
		return nil
	}
	wait, err := s.takeTurn(ctx, tx, kind, account.Tenant, account.Email, maxWait(kind))
	if err != nil || wait > maxWait(kind) {
		return err
	}
	return s.enqueue(ctx, tx, kind, account.ID, letter{Data: data}, wait)
}

// newDevice tells a user of a sign-in. The mail has no time and no IP address.
func (s *Service) newDevice(ctx context.Context, tx *actions.Tx, account *backend.Account, device api.DeviceInfo) error {
	brief := func(text string) string {
		return fmt.Sprintf("%.*s", maxDeviceChars, strings.Join(strings.Fields(text), " "))
	}
	data := templateData(account)
	data.Browser, data.OS, data.Country = brief(device.Browser), brief(device.OS), brief(device.RemoteZone)
	return s.notify(ctx, tx, mailtext.NewDevice, account, data)
}

// accountExpiring tells a user that its account nears its end.
func (s *Service) accountExpiring(ctx context.Context, tx *actions.Tx, account *backend.Account) error {
	data := templateData(account)
	data.ExpiresAt = account.ExpiresAt.Std()
	return s.notify(ctx, tx, mailtext.AccountExpiring, account, data)
}

// NotifyOfDeletion tells a user when its account will be deleted, as it has asked.
func (s *Service) NotifyOfDeletion(ctx context.Context, tx *actions.Tx, account *backend.Account, due time.Time) error {
	data := templateData(account)
	data.ExpiresAt = due
	return s.notify(ctx, tx, mailtext.DeletionRequested, account, data)
}

// certificateNotice returns a hook that sends a certificate's owner, if it has
// one, a notice of the kind CertificateExpiring or RenewalFailed.
func (s *Service) certificateNotice(kind mailtext.Kind) certs.Hook {
	return func(ctx context.Context, tx *actions.Tx, owner *backend.Account, certificate api.Cert) error {
		if owner == nil {
			return nil
		}
		data := templateData(owner)
		data.Names, data.ExpiresAt = strings.Join(certificate.Names, ", "), certificate.NotAfter
		return s.notify(ctx, tx, kind, owner, data)
	}
}

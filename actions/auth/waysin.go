package auth

import (
	"context"
	"slices"
	"strings"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
)

const (
	// KindMailedLink is the kind of way in that a token sent by mail is.
	KindMailedLink       = "mailed_link"
	kindPassword         = "password"
	kindResourcePassword = "resource_password"
	// The contact address is listed, since it resets the password, but is never revoked.
	kindContactAddress = "contact_address"
	// maxListedOfKind bounds a reply. Revoking has no such limit.
	maxListedOfKind = 1000
)

// waysInAccount lists the ways in that are kept in the account itself.
func waysInAccount(account *backend.Account) (ways []api.WayIn) {
	held := account.Credentials
	if account.PasswordHash != "" {
		ways = append(ways, api.WayIn{Kind: kindPassword, CreatedAt: account.PasswordChangedAt.Std()})
	}
	if account.Email != "" {
		ways = append(ways, api.WayIn{Kind: kindContactAddress, Name: account.Email})
	}
	if held.Recovery != nil {
		ways = append(ways, api.WayIn{Kind: "recovery_answer"})
	}
	if held.TOTP != nil {
		ways = append(ways, api.WayIn{Kind: "totp"})
	}
	if len(held.RecoveryCodes) > 0 {
		ways = append(ways, api.WayIn{Kind: "recovery_codes"})
	}
	for _, p := range held.Passkeys {
		ways = append(ways, api.WayIn{Kind: "passkey", ID: p.ID, Name: p.Name, CreatedAt: p.CreatedAt.Std()})
	}
	for _, p := range held.AppPasswords {
		ways = append(ways, api.WayIn{Kind: "app_specific_password", ID: p.ID, Name: p.Name, CreatedAt: p.CreatedAt.Std()})
	}
	for _, key := range held.SSHKeys {
		ways = append(ways, api.WayIn{Kind: "ssh_key", ID: key.Fingerprint(), Name: key.Comment()})
	}
	return ways
}

func (s *Service) listCredentials(ctx context.Context, c *actions.Call, _ *api.UserRequest) (api.UserListCredentialsReply, error) {
	held := c.Account.Credentials
	reply := api.UserListCredentialsReply{HasOTP: held.TOTP != nil, HasRecovery: held.Recovery != nil, RecoveryCodesLeft: len(held.RecoveryCodes)}
	for _, passkey := range held.Passkeys {
		reply.Passkeys = append(reply.Passkeys, viewPasskey(passkey))
	}
	for _, password := range held.AppPasswords {
		reply.AppSpecificPasswords = append(reply.AppSpecificPasswords, viewAppPassword(password))
	}
	// A session that may only enrol a factor may be a thief's, and learns no more than it needs.
	if c.Caller.EnrolmentOnly {
		return reply, nil
	}
	var err error
	reply.WaysIn, err = s.waysIn(ctx, s.pipeline.Read(), c.Account)
	return reply, err
}

func (s *Service) waysIn(ctx context.Context, tables backend.Tables, account *backend.Account) ([]api.WayIn, error) {
	all := waysInAccount(account)
	for _, kind := range s.pipeline.CredentialKinds() {
		ways, err := kind.List(ctx, tables, account)
		if err != nil {
			return nil, err
		}
		for _, way := range ways[:min(len(ways), maxListedOfKind)] {
			way.Kind = kind.Name
			all = append(all, way)
		}
	}
	slices.SortStableFunc(all, func(a, b api.WayIn) int { return strings.Compare(a.Kind, b.Kind) })
	return all, nil
}

// HasCredential reports whether a user has a way in besides its mail. The password
// of a resource does not count, since it opens only that resource.
func (s *Service) HasCredential(ctx context.Context, tables backend.Tables, account *backend.Account) (bool, error) {
	ways, err := s.waysIn(ctx, tables, account)
	return slices.ContainsFunc(ways, func(way api.WayIn) bool {
		return way.Kind != kindContactAddress && way.Kind != KindMailedLink && way.Kind != kindResourcePassword
	}), err
}

// RevokeHook undoes something that an intruder may have left behind, other than a way in.
type RevokeHook func(ctx context.Context, tx *actions.Tx, account *backend.Account) error

// OnRevoke adds a hook to every user/revoke_credentials. Call it before serving.
func (s *Service) OnRevoke(hook RevokeHook) { s.revokeHooks = append(s.revokeHooks, hook) }

func (s *Service) revokeCredentials(ctx context.Context, tx *actions.Tx, request *api.UserRevokeCredentialsRequest) (reply api.UserRevokeCredentialsReply, err error) {
	account := tx.Account
	if !request.KeepPassword && account.Credentials.HasEncryptionKeys() && !request.DiscardEncryptionKey {
		return reply, errWouldLoseKey("ending its password", "set keep_password")
	}
	if account.Credentials.HasSecondFactor() {
		// Without it, whoever has the password or the mail gets in.
		if err := tx.CheckRank(ctx, api.EffectOpen, account); err != nil {
			return reply, err
		}
	}
	reply.Revoked = map[string]int64{}
	for _, way := range waysInAccount(account) {
		if way.Kind != kindContactAddress && (way.Kind != kindPassword || !request.KeepPassword) {
			reply.Revoked[way.Kind]++
		}
	}
	for _, kind := range s.pipeline.CredentialKinds() {
		ways, err := kind.List(ctx, tx, account)
		if err == nil && len(ways) > 0 {
			reply.Revoked[kind.Name] += int64(len(ways))
			err = kind.Revoke(ctx, tx, account)
		}
		if err != nil {
			return reply, err
		}
	}
	for _, hook := range s.revokeHooks {
		if err := hook(ctx, tx, account); err != nil {
			return reply, err
		}
	}
	if account.Credentials.TOTP != nil {
		if err := s.report(ctx, tx, &Activity{Type: ActivityOTPDisabled, Account: account}); err != nil {
			return reply, err
		}
	}
	// Only what is named here stays, so a new kind of credential is ended by default.
	kept := backend.Credentials{TOTPRequired: account.Credentials.TOTPRequired}
	if request.KeepPassword {
		kept.Encryption, kept.MustChangePassword = account.Credentials.Encryption, account.Credentials.MustChangePassword
	} else if account.PasswordHash != "" {
		account.PasswordHash, account.PasswordChangedAt = "", max(backend.TimeOf(tx.Now), account.PasswordChangedAt+1)
	}
	account.Credentials = kept
	tx.Invalidate(actions.AccountTag(account.Name))
	_, err = tx.Challenges().Delete(ctx, backend.ChallengeFilter{UserID: &account.ID})
	return reply, err
}

func (s *Service) sessionKind() actions.CredentialKind {
	return actions.CredentialKind{
		Name: "login_session",
		List: func(ctx context.Context, tables backend.Tables, account *backend.Account) (ways []api.WayIn, err error) {
			created, used := s.cutoffs(s.pipeline.Now())
			sessions, err := tables.Sessions().List(ctx, backend.SessionFilter{UserID: &account.ID, CreatedAfter: &created, UsedAfter: &used}, backend.Span{})
			for _, session := range sessions {
				ways = append(ways, api.WayIn{ID: session.ID, Name: session.Service, CreatedAt: session.CreatedAt.Std(), ExpiresAt: s.endOf(&session)})
			}
			return ways, err
		},
		Revoke: func(ctx context.Context, tx *actions.Tx, account *backend.Account) error {
			_, err := endSessions(ctx, tx, account, false)
			return err
		},
	}
}

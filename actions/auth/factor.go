package auth

import (
	"context"
	"crypto/rand"
	"slices"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/secrets"
)

const recoveryCodeCount = 10

// factorFields names the fields of a second factor that are filled in.
func factorFields(given api.SecondFactor) (fields []string) {
	if given.OTP != "" {
		fields = append(fields, "otp")
	}
	if given.RecoveryCode != "" {
		fields = append(fields, "recovery_code")
	}
	if len(given.Passkey) > 0 && string(given.Passkey) != "null" {
		fields = append(fields, "passkey")
	}
	return fields
}

func checkFactorFields(c *actions.Call, given api.SecondFactor) {
	if fields := factorFields(given); len(fields) > 1 {
		for _, field := range fields {
			c.At(field).Fault("is one too many: give at most one of otp, recovery_code and passkey")
		}
	}
}

// passSecondFactor completes the proof of an edited account whose first factor
// was right. It spends the second factor and names it, or "" if the user has none.
func (s *Service) passSecondFactor(ctx context.Context, tx *actions.Tx, account *backend.Account, given api.SecondFactor, g Guesser) (method Method, err error) {
	checkFactorFields(tx.Call, given)
	if err := tx.Err(); err != nil {
		return "", err
	}
	if held := &account.Credentials; held.HasSecondFactor() {
		var right bool
		switch method = MethodOTP; {
		case len(factorFields(given)) == 0:
			return "", errSecondFactorRequired(held)
		case given.OTP != "":
			right, err = s.spendOTP(account, held.TOTP, given.OTP, tx.Now)
		case given.RecoveryCode != "":
			right = spendRecoveryCode(held, given.RecoveryCode)
		default:
			method = MethodPasskey
			right, err = s.spendPasskey(ctx, tx, account, given.Passkey, false)
		}
		if err != nil {
			return "", err
		}
		if err := s.throttle.judge(g, right, api.LockWrongSecondFactor, tx.Now); err != nil {
			return "", err
		}
	}
	s.accept(tx, account, g)
	return method, nil
}

// accept records that every factor was right.
func (s *Service) accept(tx *actions.Tx, account *backend.Account, g Guesser) {
	tx.MarkProved(account.ID)
	tx.AfterCommit(func() { s.throttle.Clear(g, tx.Now) })
}

// errSecondFactorRequired names, as its fields, what this user can give.
func errSecondFactorRequired(held *backend.Credentials) error {
	refusal := accountserver.CodeSecondFactorRequired.Errorf("the user has a second factor: send the request again with it")
	refusal.Fields = map[string][]string{}
	for field, usable := range map[string]bool{"otp": held.TOTP != nil, "passkey": len(held.Passkeys) > 0, "recovery_code": len(held.RecoveryCodes) > 0} {
		if usable {
			refusal.Fields[field] = []string{"would do as the second factor"}
		}
	}
	return refusal
}

// mustHaveSecondFactor asks the user's own flag, and then its groups.
func mustHaveSecondFactor(ctx context.Context, tables backend.Tables, account *backend.Account) (bool, error) {
	if account.Credentials.TOTPRequired {
		return true, nil
	}
	return access.SecondFactorRequired(ctx, tables, account)
}

// afterFactorRemoved keeps the last second factor of a user who must have one.
func afterFactorRemoved(ctx context.Context, tx *actions.Tx) error {
	if tx.Account.Credentials.HasSecondFactor() {
		return nil
	}
	tx.Account.Credentials.RecoveryCodes = nil
	required, err := mustHaveSecondFactor(ctx, tx, tx.Account)
	if required {
		return accountserver.CodeConflict.Errorf("the user must have a second factor: enrol another before removing the last")
	}
	return err
}

// newRecoveryCodes replaces the codes. Each has 100 bits, so a digest protects it.
func newRecoveryCodes(held *backend.Credentials) (codes []string) {
	held.RecoveryCodes = nil
	for range recoveryCodeCount {
		text := strings.ToLower(rand.Text())
		code := text[:5] + "-" + text[5:10] + "-" + text[10:15] + "-" + text[15:20]
		codes, held.RecoveryCodes = append(codes, code), append(held.RecoveryCodes, recoveryCodeDigest(code))
	}
	return codes
}

var codeSeparators = strings.NewReplacer(" ", "", "-", "")

func recoveryCodeDigest(code string) string {
	return secrets.Digest(strings.ToLower(codeSeparators.Replace(code)))
}

func spendRecoveryCode(held *backend.Credentials, code string) bool {
	i := slices.Index(held.RecoveryCodes, recoveryCodeDigest(code))
	if i >= 0 {
		held.RecoveryCodes = slices.Delete(held.RecoveryCodes, i, i+1)
	}
	return i >= 0
}

func (s *Service) createRecoveryCodes(ctx context.Context, c *actions.Call, request *api.Proof) (actions.Change[api.RecoveryCodesReply], error) {
	p, err := s.proveOrSession(ctx, c, request)
	return proved(p, func(_ context.Context, tx *actions.Tx) (api.RecoveryCodesReply, error) {
		if !tx.Account.Credentials.HasSecondFactor() {
			return api.RecoveryCodesReply{}, accountserver.CodeConflict.Errorf("the user has no second factor for recovery codes to stand in for")
		}
		return api.RecoveryCodesReply{RecoveryCodes: newRecoveryCodes(&tx.Account.Credentials)}, nil
	}), err
}

func (s *Service) resetSecondFactors(ctx context.Context, tx *actions.Tx, _ *api.UserRequest) (reply api.UserReply, err error) {
	account := tx.Account
	held := &account.Credentials
	if held.TOTP != nil {
		if err := s.report(ctx, tx, &Activity{Type: ActivityOTPDisabled, Account: account}); err != nil {
			return reply, err
		}
	}
	held.TOTP, held.PendingTOTP, held.Passkeys, held.RecoveryCodes = nil, "", nil, nil
	if _, err := endSessions(ctx, tx, account, false); err != nil {
		return reply, err
	}
	tx.AfterCommit(func() { s.throttle.reset(account.ID, tx.Now) })
	return savedUser(ctx, tx, account)
}

func savedUser(ctx context.Context, tx *actions.Tx, account *backend.Account) (api.UserReply, error) {
	err := tx.Save(ctx, account)
	return api.UserReply{User: actions.ViewUser(account)}, err
}

// MustEnrol reports whether a user lacks a second factor that it is required to have.
func MustEnrol(ctx context.Context, tables backend.Tables, account *backend.Account) (bool, error) {
	if account.Credentials.HasSecondFactor() {
		return false, nil
	}
	return mustHaveSecondFactor(ctx, tables, account)
}

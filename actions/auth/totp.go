package auth

import (
	"context"
	"crypto/subtle"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/pquerna/otp/totp"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
)

const totpStepSeconds = 30

func totpLabel(account *backend.Account) string { return "totp/" + account.ID }

// totpURI stands in for the library's, which leaves "&" and "+" unescaped in the
// query. A space is written %20, since some apps show a "+" as it is.
func totpURI(issuer, name, secret string) string {
	query := url.Values{"algorithm": {"SHA1"}, "digits": {"6"}, "issuer": {issuer}, "period": {strconv.Itoa(totpStepSeconds)}, "secret": {secret}}
	uri := url.URL{Scheme: "otpauth", Host: "totp", Path: "/" + issuer + ":" + name, RawQuery: strings.ReplaceAll(query.Encode(), "+", "%20")}
	return uri.String()
}

// spendOTP takes a code of the present step or one beside it, unless a code of
// that step or a later one was taken before.
func (s *Service) spendOTP(account *backend.Account, app *backend.TOTP, code string, now time.Time) (bool, error) {
	if app == nil {
		return false, nil
	}
	secret, err := s.pipeline.Keyring.Open(app.Secret, totpLabel(account))
	if err != nil {
		return false, err
	}
	typed, present := []byte(codeSeparators.Replace(code)), now.Unix()/totpStepSeconds
	// The latest step comes first, so that a code which two steps share is spent for both.
	for step := present + 1; step >= present-1 && step > app.LastStep; step-- {
		wanted, err := totp.GenerateCode(string(secret), time.Unix(step*totpStepSeconds, 0))
		if err != nil {
			return false, err
		}
		if subtle.ConstantTimeCompare(typed, []byte(wanted)) == 1 {
			app.LastStep = step
			return true, nil
		}
	}
	return false, nil
}

func (s *Service) enableOTP(ctx context.Context, c *actions.Call, request *api.Proof) (actions.Change[api.UserEnableOTPReply], error) {
	p, err := s.proveOrSession(ctx, c, request)
	if err != nil {
		return nil, err
	}
	key, err := totp.Generate(totp.GenerateOpts{Issuer: s.options.TOTPIssuer, AccountName: c.Account.Name})
	return proved(p, func(_ context.Context, tx *actions.Tx) (api.UserEnableOTPReply, error) {
		tx.Account.Credentials.PendingTOTP = s.pipeline.Keyring.Seal([]byte(key.Secret()), totpLabel(tx.Account))
		return api.UserEnableOTPReply{TOTPSecret: key.Secret(), URI: totpURI(s.options.TOTPIssuer, tx.Account.Name, key.Secret())}, nil
	}), err
}

// confirmOTP needs no other proof: only the person who gave one has the secret.
func (s *Service) confirmOTP(ctx context.Context, tx *actions.Tx, request *api.UserConfirmOTPRequest) (reply api.RecoveryCodesReply, err error) {
	account := tx.Account
	held, guesser := &account.Credentials, Guesser{Account: account.ID, Address: deviceAddress(tx.Call, request.DeviceInfo)}
	if err := tx.Err(); err != nil {
		return reply, err
	}
	if held.PendingTOTP == "" {
		return reply, accountserver.CodeConflict.Errorf("no TOTP secret is pending: call user/enable_otp first")
	}
	app := &backend.TOTP{Secret: held.PendingTOTP}
	right, err := s.spendOTP(account, app, request.OTP, tx.Now)
	if err != nil {
		return reply, err
	}
	if err := s.throttle.judge(guesser, right, api.LockWrongSecondFactor, tx.Now); err != nil {
		return reply, err
	}
	s.accept(tx, account, guesser)
	held.TOTP, held.PendingTOTP = app, ""
	if err := raiseOwnSession(ctx, tx); err != nil {
		return reply, err
	}
	reply.RecoveryCodes = newRecoveryCodes(held)
	return reply, s.report(ctx, tx, &Activity{Type: ActivityOTPEnabled, Account: account, Device: request.DeviceInfo})
}

func (s *Service) disableOTP(ctx context.Context, c *actions.Call, request *api.Proof) (actions.Change[api.Empty], error) {
	p, err := s.proveOrSession(ctx, c, request)
	return proved(p, func(ctx context.Context, tx *actions.Tx) (none api.Empty, err error) {
		held := &tx.Account.Credentials
		if held.PendingTOTP = ""; held.TOTP == nil {
			return none, nil
		}
		held.TOTP = nil
		if err := afterFactorRemoved(ctx, tx); err != nil {
			return none, err
		}
		return none, s.report(ctx, tx, &Activity{Type: ActivityOTPDisabled, Account: tx.Account, Device: request.DeviceInfo})
	}), err
}

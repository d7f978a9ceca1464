package auth

import (
	"context"
	"strings"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

const maxHintChars = 255

func hintLabel(account *backend.Account) string { return "recovery hint/" + account.ID }

// plainAnswer drops what nobody remembers years later: letter case and spacing.
func plainAnswer(answer string) string {
	return norm.NFC.String(cases.Fold().String(norm.NFD.String(strings.Join(strings.Fields(answer), " "))))
}

func answerHash(a *backend.Account) string {
	if a.Credentials.Recovery == nil {
		return ""
	}
	return a.Credentials.Recovery.AnswerHash
}

func (s *Service) setRecovery(ctx context.Context, c *actions.Call, request *api.UserSetRecoveryRequest) (actions.Change[api.Empty], error) {
	hint, answer := c.At("hint").Take(validators.Text(request.Hint, maxHintChars)), plainAnswer(request.Answer)
	if strings.TrimSpace(request.Hint) == "" {
		c.At("hint").Fault("must not be empty")
	}
	if c.At("answer").CheckPassword(answer, c.Account) && strings.Contains(plainAnswer(hint), answer) {
		c.At("hint").Fault("must not hold the answer")
	}
	p, err := s.prove(ctx, c, &request.Proof)
	if err != nil {
		return nil, err
	}
	key, err := s.unwrapKey(ctx, p.account, request.CurPassword)
	if err != nil {
		return nil, err
	}
	recovery := &backend.Recovery{Hint: s.pipeline.Keyring.Seal([]byte(hint), hintLabel(p.account))}
	if recovery.AnswerHash, err = s.options.Hasher.Hash(ctx, answer); err != nil {
		return nil, err
	}
	recovery.Box, err = newBox(ctx, s.options.Hasher.DeriveKey, answer, key)
	return proved(p, func(_ context.Context, tx *actions.Tx) (api.Empty, error) {
		tx.Account.Credentials.Recovery = recovery
		return api.Empty{}, nil
	}), err
}

func (s *Service) deleteRecovery(ctx context.Context, c *actions.Call, request *api.Proof) (actions.Change[api.Empty], error) {
	p, err := s.prove(ctx, c, request)
	return proved(p, func(_ context.Context, tx *actions.Tx) (api.Empty, error) {
		tx.Account.Credentials.Recovery = nil
		return api.Empty{}, nil
	}), err
}

func (s *Service) recoveryHint(ctx context.Context, c *actions.Call, request *api.LoginName) (api.RecoveryHintReply, error) {
	cl, err := s.claimByName(ctx, c, s.pipeline.Read(), *request, nil)
	if err != nil || cl.account == nil || cl.account.Credentials.Recovery == nil {
		return api.RecoveryHintReply{}, err
	}
	hint, err := s.pipeline.Keyring.Open(cl.account.Credentials.Recovery.Hint, hintLabel(cl.account))
	return api.RecoveryHintReply{Hint: string(hint)}, err
}

func (s *Service) recoverPassword(ctx context.Context, c *actions.Call, request *api.AuthRecoverRequest) (actions.Change[api.UserReply], error) {
	c.At("password").Check(c.Rules.Password(request.Password))
	checkFactorFields(c, request.SecondFactor)
	cl, err := s.claimByName(ctx, c, s.pipeline.Read(), request.LoginName, request.DeviceInfo)
	if err != nil {
		return nil, err
	}
	if cl.account != nil {
		c.Username = cl.account.Name
	}
	answer := plainAnswer(request.Answer)
	if err := s.verify(ctx, cl, answerHash, answer); err != nil {
		return nil, err
	}
	// Before the answer was right, this would have told a stranger the user's names.
	if !c.At("password").CheckPassword(request.Password, cl.account) {
		return nil, c.Err()
	}
	key, err := openBox(ctx, cl.account, &cl.account.Credentials.Recovery.Box, s.options.Hasher.DeriveKey, answer)
	if err != nil {
		return nil, err
	}
	password, err := s.preparePassword(ctx, cl.account, request.Password, key)
	return func(ctx context.Context, tx *actions.Tx) (none api.UserReply, err error) {
		account, err := cl.edit(ctx, tx)
		if err != nil {
			return none, err
		}
		if answerHash(account) != answerHash(cl.account) {
			return none, errLoginFailed()
		}
		if err := sameKeys(cl.account, account); err != nil {
			return none, err
		}
		if _, err := s.passSecondFactor(ctx, tx, account, request.SecondFactor, cl.guesser); err != nil {
			return none, err
		}
		return s.setPassword(ctx, tx, password, Activity{Type: ActivityPasswordReset, Account: account, Device: request.DeviceInfo})
	}, err
}

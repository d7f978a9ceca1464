package auth

import (
	"cmp"
	"context"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
)

// SignIn is the rest of a sign-in whose first factor has been proved.
type SignIn struct {
	// Method names the first factor.
	Method Method
	// SecondFactor is the request's fields of that name.
	SecondFactor api.SecondFactor
	// HasSecondFactor says that the first factor came with a second, as from an
	// identity provider that is trusted to ask for one. Ours is then not needed.
	HasSecondFactor bool
	Service         string
	Device          *api.DeviceInfo
}

func (s *Service) login(ctx context.Context, c *actions.Call, request *api.AuthLoginRequest) (actions.Change[api.LoginReply], error) {
	in := SignIn{Method: MethodPassword, SecondFactor: request.SecondFactor, Service: serviceName(c, request.Service), Device: request.DeviceInfo}
	checkFactorFields(c, request.SecondFactor)
	cl, err := s.claimByName(ctx, c, s.pipeline.Read(), request.LoginName, request.DeviceInfo)
	if err != nil {
		return nil, err
	}
	if err := s.verify(ctx, cl, mainPassword, request.Password); err != nil {
		return nil, err
	}
	stronger := s.prepareUpgrade(ctx, cl, request.Password)
	// A directory's policy may refuse the new hash, which must not fail the sign-in.
	// There it is a write of its own.
	if stronger != nil && s.options.Directory != nil && !c.DryRun() {
		s.upgrades.Run(ctx, *stronger)
		stronger = nil
	}
	return func(ctx context.Context, tx *actions.Tx) (api.LoginReply, error) {
		account, err := cl.edit(ctx, tx)
		if err != nil {
			return api.LoginReply{}, err
		}
		stronger.apply(account)
		return s.FinishSignIn(ctx, tx, account, in)
	}, nil
}

// FinishSignIn starts a login session for an account that was read, edited or
// created in this transaction, and whose first factor the caller has checked. It
// refuses a user who cannot sign in, and asks for the second factor. Return its
// error as it is: the rollback then leaves the first factor unspent, for another try.
func (s *Service) FinishSignIn(ctx context.Context, tx *actions.Tx, account *backend.Account, in SignIn) (reply api.LoginReply, err error) {
	guesser, service := Guesser{Account: account.ID, Address: deviceAddress(tx.Call, in.Device)}, serviceName(tx.Call, in.Service)
	if account, err = tx.Edit(account); err != nil {
		return reply, err
	}
	if !account.CanSignIn(tx.Now) {
		return reply, errLoginFailed()
	}
	var second Method
	if in.HasSecondFactor {
		s.accept(tx, account, guesser)
	} else if second, err = s.passSecondFactor(ctx, tx, account, in.SecondFactor, guesser); err != nil {
		return reply, err
	}
	if err := tx.Save(ctx, account); err != nil {
		return reply, err
	}
	activity := &Activity{Type: ActivityLogin, Account: account, Service: service, Method: cmp.Or(second, in.Method), Device: in.Device}
	if err := s.report(ctx, tx, activity); err != nil {
		return reply, err
	}
	reply, err = s.startSession(ctx, tx, activity, in.HasSecondFactor || second != "", in.Method, second)
	reply.NewDevice = activity.NewDevice
	return reply, err
}

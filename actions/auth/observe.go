package auth

import (
	"context"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
)

// ActivityType is what a user did, in the words of the login history.
type ActivityType string

// The types of activity. A recovery is a reset.
const (
	ActivityLogin          ActivityType = "login"
	ActivityLogout         ActivityType = "logout"
	ActivityPasswordReset  ActivityType = "password_reset"
	ActivityPasswordChange ActivityType = "password_change"
	ActivityOTPEnabled     ActivityType = "otp_enabled"
	ActivityOTPDisabled    ActivityType = "otp_disabled"
)

// Method is how a user signed in, in the words of the login history.
type Method string

// The methods of this package. A recovery code counts as MethodOTP.
const (
	MethodPassword Method = "password"
	MethodOTP      Method = "otp"
	MethodPasskey  Method = "u2f"
)

// Activity is something that a user did with its credentials.
type Activity struct {
	Type    ActivityType
	Account *backend.Account
	Service string
	// Method is set for a sign-in: the second factor, if one was shown.
	Method Method
	// Device is as the caller sent it, with its address, or nil.
	Device *api.DeviceInfo
	// NewDevice is for an observer to set. It goes into the reply of a sign-in.
	NewDevice bool
	// KeptDevice is for an observer to set too: what may be stored of Device, or nil.
	KeptDevice *api.LoggedDevice
}

// Observer is told of an activity inside its transaction, which an error undoes.
type Observer func(ctx context.Context, tx *actions.Tx, activity *Activity) error

// OnActivity adds an observer. Observers run in the order of adding.
func (s *Service) OnActivity(observer Observer) { s.observers = append(s.observers, observer) }

func (s *Service) report(ctx context.Context, tx *actions.Tx, activity *Activity) error {
	for _, observer := range s.observers {
		if err := observer(ctx, tx, activity); err != nil {
			return err
		}
	}
	return nil
}

// CheckObserver is told of a good auth/check. That is a read, on any node, so
// there is no transaction and the account must not be changed.
type CheckObserver func(ctx context.Context, activity Activity)

// OnCheck adds an observer of auth/check.
func (s *Service) OnCheck(observer CheckObserver) {
	s.checkObservers = append(s.checkObservers, observer)
}

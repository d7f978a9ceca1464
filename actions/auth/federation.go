package auth

import (
	"accountserver/actions"
	"accountserver/api"
)

// Check attaches the faults that FinishSignIn would find, for a call that does
// something lasting before it.
func (in SignIn) Check(c *actions.Call) {
	serviceName(c, in.Service)
	deviceAddress(c, in.Device)
	checkFactorFields(c, in.SecondFactor)
}

// GuesserAt is who tries the secret of an account that is kept elsewhere.
func GuesserAt(c *actions.Call, account string, device *api.DeviceInfo) Guesser {
	return Guesser{Account: "outside " + account, Address: deviceAddress(c, device)}
}

//go:build !short

package failover_test

import (
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/pquerna/otp/totp"

	"accountserver"
	"accountserver/api"
	"accountserver/integrationtest/harness"
)

// signIn sends each of a new user's first recovery codes to two nodes at once. More
// failures than these would be throttled, which would hide a second success.
func (l *load) signIn(turn int) {
	nodes, name := l.site.nodes, fmt.Sprint("signer", turn)
	codes, err := enrol(nodes[turn%3], name)
	if err != nil {
		if !outage(err) {
			l.site.t.Errorf("enrolling %s: %v", name, err)
		}
		return
	}
	for _, code := range codes[:2] {
		request := api.AuthLoginRequest{LoginName: api.LoginName{Username: name}, Password: harness.Password}
		request.RecoveryCode = code
		var outcomes [2]error
		var logins sync.WaitGroup
		for i := range outcomes {
			logins.Go(func() { _, outcomes[i] = harness.Try(nodes[(turn+i)%3].admin, api.AuthLogin, request) })
		}
		logins.Wait()
		if outcomes[0] == nil && outcomes[1] == nil {
			l.site.t.Errorf("a code of %s was good twice", name)
		}
		if outcomes[0] == nil || outcomes[1] == nil {
			l.mutex.Lock()
			l.spent = append(l.spent, request)
			l.mutex.Unlock()
		}
	}
}

func enrol(n *node, name string) (codes []string, err error) {
	if _, err := harness.Try(n.admin, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: name}, Password: harness.Password}); err != nil {
		return nil, err
	}
	owner := n.admin.WithHeader("Authorization", "Bearer "+n.Ticket(name))
	enabled, err := harness.Try(owner, api.UserEnableOTP, api.Proof{Username: name, CurPassword: harness.Password})
	if err != nil {
		return nil, err
	}
	code, err := totp.GenerateCode(enabled.TOTPSecret, time.Now())
	if err != nil {
		return nil, err
	}
	confirmed, err := harness.Try(owner, api.UserConfirmOTP, api.UserConfirmOTPRequest{Username: name, OTP: code})
	if errors.Is(err, accountserver.CodeLoginFailed) {
		// The code ran out while a frozen node held the call.
		err = accountserver.CodeUnavailable.Errorf("too late")
	}
	return confirmed.RecoveryCodes, err
}

// checkSpent tries each code again, now that other nodes have led.
func (l *load) checkSpent() {
	t := l.site.t
	if len(l.spent) == 0 {
		t.Fatal("no code was spent")
	}
	for i, request := range l.spent {
		var err error
		harness.Eventually(t, func() error {
			if _, err = harness.Try(l.site.nodes[i%3].admin, api.AuthLogin, request); outage(err) || errors.Is(err, accountserver.CodeThrottled) {
				return err
			}
			return nil
		})
		harness.IsError(t, err, accountserver.CodeLoginFailed)
	}
}

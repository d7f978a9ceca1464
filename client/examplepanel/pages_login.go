package examplepanel

import (
	"errors"
	"net"
	"net/http"
	"slices"
	"strings"

	"accountserver"
	"accountserver/api"
	"accountserver/client"
)

// login is one request to /login. Its forms have no action, so the challenge stays in the address.
type login struct {
	*pages
	w         http.ResponseWriter
	r         *http.Request
	challenge api.OIDCChallengeRequest
	asked     api.OIDCGetLoginReply
}

func (p *pages) withLogin(step func(*login) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		l := &login{pages: p, w: w, r: r, challenge: api.OIDCChallengeRequest{Challenge: r.URL.Query().Get("challenge")}}
		var err error
		if l.asked, err = client.Do(r.Context(), p.accounts, api.OIDCGetLogin, l.challenge); err == nil {
			err = step(l)
		}
		if err != nil {
			showFailure(w, err)
		}
	}
}

func (l *login) prompts(prompt string) bool { return slices.Contains(l.asked.Prompt, prompt) }

func (l *login) show(name string, content page) error {
	content.Title, content.Scopes = "Sign in to "+l.asked.Client, l.asked.Scopes
	show(l.w, http.StatusOK, name, content)
	return nil
}

func (l *login) askPassword() error { return l.show("password", page{Name: l.asked.LoginHint}) }

// begin shows no page to a person who is signed in already. That is single sign-on.
func (l *login) begin() error { return l.proceed(sessionToken(l.r), "select_account", "consent") }

// proceed first asks the person if the application has sent one of these prompts.
func (l *login) proceed(token string, askFirst ...string) error {
	if slices.ContainsFunc(askFirst, l.prompts) {
		return l.confirm(token, "")
	}
	return l.accept(token)
}

func (l *login) confirm(token, problem string) error {
	switch name, err := l.signedInAs(l.r, token); {
	case err != nil:
		return err
	case name == "":
		return l.askPassword()
	default:
		return l.show("confirm", page{Name: name, Problem: problem})
	}
}

// accept leaves it to the account server to say whether the login session will do.
func (l *login) accept(token string) error {
	var err error = accountserver.CodeLoginFailed.Errorf("no login session")
	var accepted api.OIDCRedirectReply
	if token != "" {
		accepted, err = client.Do(l.r.Context(), l.accounts, api.OIDCAcceptLogin, api.OIDCAcceptLoginRequest{OIDCChallengeRequest: l.challenge, Token: token})
	}
	var problem string
	switch {
	case err == nil:
		http.Redirect(l.w, l.r, accepted.RedirectTo, http.StatusSeeOther)
		return nil
	case errors.Is(err, accountserver.CodeSecondFactorRequired):
		problem = "This application needs a second factor, and your account has none."
	case errors.Is(err, accountserver.CodeForbidden):
		problem = "Your account may not use this application, or must first get a new password or a second factor."
	case !errors.Is(err, accountserver.CodeLoginFailed):
		return err
	}
	switch {
	case l.prompts("none"):
		return l.reject()
	case problem != "":
		return l.confirm(token, problem)
	}
	return l.askPassword()
}

func (l *login) reject() error {
	rejected, err := client.Do(l.r.Context(), l.accounts, api.OIDCRejectLogin, l.challenge)
	if err == nil {
		http.Redirect(l.w, l.r, rejected.RedirectTo, http.StatusSeeOther)
	}
	return err
}

func (l *login) submit() error {
	switch form := l.r.PostFormValue; form("action") {
	case "password":
		return l.signIn(firstFactor{Name: form("name"), Password: form("password")}, "")
	case "code":
		if first, ok := l.openFirstFactor(form("pending"), l.challenge.Challenge); ok {
			return l.signIn(first, strings.TrimSpace(form("code")))
		}
	case "continue":
		return l.accept(sessionToken(l.r))
	case "cancel":
		return l.reject()
	}
	return l.askPassword()
}

// signIn takes the code "" until the account server has asked for one.
func (l *login) signIn(first firstFactor, code string) error {
	// Behind a proxy, take the address from the header that the proxy sets: guesses are throttled by it.
	address, _, _ := net.SplitHostPort(l.r.RemoteAddr)
	request := api.AuthLoginRequest{Password: first.Password, Service: "panel", DeviceInfo: &api.DeviceInfo{RemoteAddr: address}}
	request.Username = first.Name
	if digits := strings.ReplaceAll(code, " ", ""); strings.Trim(digits, "0123456789") == "" {
		request.OTP = digits
	} else {
		request.RecoveryCode = code
	}
	session, err := client.Do(l.r.Context(), l.accounts, api.AuthLogin, request)
	problem := "That is not right."
	switch {
	case err == nil:
		if old := sessionToken(l.r); old != "" {
			// No cookie will hold it any more. If this fails, it ends by its idle timeout.
			_, _ = client.Do(l.r.Context(), l.accounts, api.AuthLogout, api.SessionTokenRequest{Token: old})
		}
		keepSession(l.w, session.Token)
		return l.proceed(session.Token, "consent")
	case errors.Is(err, accountserver.CodeSecondFactorRequired):
		return l.show("code", page{Pending: l.sealFirstFactor(first, l.challenge.Challenge)})
	case errors.Is(err, accountserver.CodeThrottled):
		problem = "There have been too many tries. Wait a while."
	case !errors.Is(err, accountserver.CodeLoginFailed) && !errors.Is(err, accountserver.CodeInvalid):
		return err
	}
	if code != "" {
		return l.show("code", page{Pending: l.r.PostFormValue("pending"), Problem: problem})
	}
	return l.show("password", page{Name: first.Name, Problem: problem})
}

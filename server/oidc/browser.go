package oidc

import (
	"fmt"
	"net/http"
	"time"

	"accountserver/api"
	"accountserver/internal/secrets"
	"accountserver/server"
)

// cookieLifetime outlasts a challenge.
const cookieLifetime = time.Hour

// cookieName has the prefix that keeps other hosts of the domain from setting the cookie.
func (f *frontEnd) cookieName() string {
	if f.secure {
		return "__Host-oidc_browser"
	}
	return "oidc_browser"
}

// browser returns the value that tells this browser from others, or "".
func (f *frontEnd) browser(r *request) string {
	cookie, err := r.Cookie(f.cookieName())
	if err != nil {
		return ""
	}
	return cookie.Value
}

// redirect uses 303, after which no browser sends a form again.
func redirect(w http.ResponseWriter, reply api.OIDCRedirectReply) {
	w.Header().Set("Referrer-Policy", "no-referrer")
	w.Header().Set("Location", reply.RedirectTo)
	w.WriteHeader(http.StatusSeeOther)
}

func (f *frontEnd) authorize(w http.ResponseWriter, r *request) error {
	// A browser keeps its value, so that sign-ins in several tabs can all finish.
	browser, get := f.browser(r), r.form.Get
	if browser == "" {
		browser = secrets.NewToken("")
	}
	reply, err := server.Invoke(r.Context(), f.server, api.OIDCAuthorize, r.from, api.OIDCAuthorizeRequest{
		Browser: browser, ClientID: get("client_id"), RedirectURI: get("redirect_uri"),
		ResponseType: get("response_type"), ResponseMode: get("response_mode"), Scope: get("scope"), State: get("state"), Nonce: get("nonce"),
		CodeChallenge: get("code_challenge"), CodeChallengeMethod: get("code_challenge_method"),
		Prompt: get("prompt"), MaxAge: get("max_age"), LoginHint: get("login_hint"), IDTokenHint: get("id_token_hint"), UILocales: get("ui_locales"),
		Request: get("request"), RequestURI: get("request_uri"),
	})
	if err != nil {
		return err
	}
	http.SetCookie(w, &http.Cookie{
		Name: f.cookieName(), Value: browser, Path: "/", MaxAge: int(cookieLifetime.Seconds()),
		Secure: f.secure, HttpOnly: true, SameSite: http.SameSiteLaxMode,
	})
	redirect(w, reply)
	return nil
}

func (f *frontEnd) resume(w http.ResponseWriter, r *request) error {
	reply, err := server.Invoke(r.Context(), f.server, api.OIDCResume, r.from, api.OIDCResumeRequest{Browser: f.browser(r), Ticket: r.form.Get("ticket")})
	if err == nil {
		redirect(w, reply)
	}
	return err
}

func (f *frontEnd) logout(w http.ResponseWriter, r *request) error {
	call, get := api.OIDCLogout, r.form.Get
	if get("id_token_hint") == "" {
		call = api.OIDCAskLogout
	}
	reply, err := server.Invoke(r.Context(), f.server, call, r.from, api.OIDCLogoutRequest{
		IDTokenHint: get("id_token_hint"), ClientID: get("client_id"), PostLogoutRedirectURI: get("post_logout_redirect_uri"), State: get("state"),
	})
	switch {
	case err != nil:
		return err
	case reply.RedirectTo != "":
		redirect(w, reply)
	default:
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		fmt.Fprintln(w, "You are signed out.")
	}
	return nil
}

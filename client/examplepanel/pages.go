package examplepanel

import (
	"crypto/cipher"
	_ "embed"
	"errors"
	"html/template"
	"log/slog"
	"net/http"

	"accountserver"
	"accountserver/api"
	"accountserver/client"
)

//go:embed pages.html
var pagesHTML string

var templates = template.Must(template.New("").Parse(pagesHTML))

const (
	// sessionCookie has the prefix that keeps other hosts of the domain from setting it.
	sessionCookie = "__Host-session"
	maxFormBytes  = 16 << 10
)

// pages serves the pages of single sign-on.
type pages struct {
	accounts *client.Client
	// sealer keeps a password from the browser between the two steps of a sign-in.
	sealer cipher.AEAD
}

// page is what a template shows.
type page struct {
	Title, Problem, Name, Pending string
	Scopes                        []string
}

// SignInPages returns the pages /login and /logout, for oidc_provider.login_url and
// oidc_provider.logout_url. The key of accounts needs only the permission auth.login.
func SignInPages(accounts *client.Client) (http.Handler, error) {
	sealer, err := newSealer()
	p, mux := &pages{accounts: accounts, sealer: sealer}, http.NewServeMux()
	mux.HandleFunc("GET /login", p.withLogin((*login).begin))
	mux.HandleFunc("POST /login", p.withLogin((*login).submit))
	mux.HandleFunc("GET /logout", p.logout)
	mux.HandleFunc("POST /logout", p.logout)
	// Without the protection, another site could sign a visitor in as someone else.
	return http.MaxBytesHandler(http.NewCrossOriginProtection().Handler(mux), maxFormBytes), err
}

func show(w http.ResponseWriter, status int, name string, content page) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'")
	w.Header().Set("Referrer-Policy", "same-origin")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	// A failure means that the browser has gone.
	_ = templates.ExecuteTemplate(w, name, content)
}

func showFailure(w http.ResponseWriter, err error) {
	if errors.Is(err, accountserver.CodeNotFound) || errors.Is(err, accountserver.CodeInvalid) {
		show(w, http.StatusBadRequest, "message", page{Title: "This page has expired", Problem: "Go back to the application, and begin again."})
		return
	}
	slog.Error("calling the account server", "error", err)
	show(w, http.StatusBadGateway, "message", page{Title: "Something went wrong", Problem: "Try again in a moment."})
}

// sessionToken returns "" for a browser that has none.
func sessionToken(r *http.Request) string {
	if cookie, err := r.Cookie(sessionCookie); err == nil {
		return cookie.Value
	}
	return ""
}

// keepSession removes the cookie for the token "".
func keepSession(w http.ResponseWriter, token string) {
	cookie := &http.Cookie{Name: sessionCookie, Value: token, Path: "/", Secure: true, HttpOnly: true, SameSite: http.SameSiteLaxMode}
	if token == "" {
		cookie.MaxAge = -1
	}
	http.SetCookie(w, cookie)
}

// signedInAs returns the name of the browser's user, or "".
func (p *pages) signedInAs(r *http.Request, token string) (string, error) {
	if token == "" {
		return "", nil
	}
	session, err := client.Do(r.Context(), p.accounts, api.SessionGet, api.SessionTokenRequest{Token: token})
	if errors.Is(err, accountserver.CodeNotFound) {
		return "", nil
	}
	return session.User.Name, err
}

// logout asks before it ends a login session, since any site can send a browser here.
func (p *pages) logout(w http.ResponseWriter, r *http.Request) {
	token := sessionToken(r)
	name, err := p.signedInAs(r, token)
	if name != "" && r.Method != http.MethodPost {
		show(w, http.StatusOK, "logout", page{Title: "Sign out?", Name: name})
		return
	}
	if name != "" {
		_, err = client.Do(r.Context(), p.accounts, api.AuthLogout, api.SessionTokenRequest{Token: token})
	}
	if err != nil {
		showFailure(w, err)
		return
	}
	keepSession(w, "")
	if challenge := r.URL.Query().Get("challenge"); challenge != "" {
		// If this fails, the person is signed out all the same.
		if asked, _ := client.Do(r.Context(), p.accounts, api.OIDCGetLogout, api.OIDCChallengeRequest{Challenge: challenge}); asked.RedirectTo != "" {
			http.Redirect(w, r, asked.RedirectTo, http.StatusSeeOther)
			return
		}
	}
	show(w, http.StatusOK, "message", page{Title: "You are signed out"})
}

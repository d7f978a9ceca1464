// Package examplepanel is an example to copy, and no part of the API on offer: the
// server side of a panel that signs people up and in.
//
// Its key needs user.write and auth.login, in its own tenant only. What a person
// does after signing in is done with that person's token, and not with the key.
package examplepanel

import (
	"encoding/json"
	"errors"
	"log/slog"
	"net/http"

	"accountserver"
	"accountserver/api"
	"accountserver/client"
)

// New returns the panel, which calls the account server through accounts.
func New(accounts *client.Client) http.Handler {
	mux := http.NewServeMux()
	addSelfService(mux, accounts)
	mux.HandleFunc("POST /signup", func(w http.ResponseWriter, r *http.Request) {
		if r.PostFormValue("password") == "" {
			http.Error(w, "choose a password", http.StatusBadRequest)
			return
		}
		made, err := client.Do(r.Context(), accounts, api.UserCreate, api.UserCreateRequest{
			User: api.NewUser{Name: r.PostFormValue("name")}, Password: r.PostFormValue("password"),
		}, client.Comment("signed up at the panel"))
		answer(w, made.User, err)
	})
	mux.HandleFunc("POST /signin", func(w http.ResponseWriter, r *http.Request) {
		request := api.AuthLoginRequest{Password: r.PostFormValue("password")}
		request.Username, request.OTP = r.PostFormValue("name"), r.PostFormValue("otp")
		session, err := client.Do(r.Context(), accounts, api.AuthLogin, request)
		if err == nil {
			http.SetCookie(w, &http.Cookie{Name: "session", Value: session.Token, Path: "/", Secure: true, HttpOnly: true, SameSite: http.SameSiteLaxMode})
		}
		answer(w, session.User, err)
	})
	mux.HandleFunc("GET /users/{name}", func(w http.ResponseWriter, r *http.Request) {
		cookie, err := r.Cookie("session")
		if err != nil {
			http.Error(w, "sign in first", http.StatusForbidden)
			return
		}
		got, err := client.Do(r.Context(), accounts.WithToken(cookie.Value), api.UserGet, api.UserRequest{Username: r.PathValue("name")})
		answer(w, got.User, err)
	})
	return http.NewCrossOriginProtection().Handler(mux)
}

// answer shows the user, or what the person can do something about.
func answer(w http.ResponseWriter, user accountserver.User, err error) {
	w.Header().Set("Content-Type", "application/json")
	refusal, refused := errors.AsType[*accountserver.Error](err)
	switch {
	case err == nil:
		_ = json.NewEncoder(w).Encode(map[string]string{"name": user.Name, "tenant": user.Tenant})
	case refused && refusal.Code != accountserver.CodeInternal && refusal.Code != accountserver.CodeUnavailable:
		w.WriteHeader(http.StatusBadRequest)
		_ = json.NewEncoder(w).Encode(refusal)
	default:
		slog.Error("calling the account server", "error", err)
		http.Error(w, "try again later", http.StatusBadGateway)
	}
}

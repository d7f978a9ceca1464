package examplepanel

import (
	"encoding/json"
	"net/http"

	"accountserver"
	"accountserver/api"
	"accountserver/client"
)

// addSelfService lets people look after their own accounts. The operator allows each
// part under self_service, and a part that is off answers forbidden.
func addSelfService(mux *http.ServeMux, accounts *client.Client) {
	byName := func(_ *http.Request, name string) api.UserRequest { return api.UserRequest{Username: name} }
	mux.Handle("GET /me/data", own(accounts, api.UserExportOwn, byName))
	mux.Handle("POST /me/renew", own(accounts, api.UserRenewOwn, byName))
	mux.Handle("GET /me/groups", own(accounts, api.UserListOwnGroups, func(r *http.Request, name string) api.UserListOwnGroupsRequest {
		return api.UserListOwnGroupsRequest{Username: name, Page: api.Page{Cursor: r.FormValue("cursor")}}
	}))
	mux.Handle("GET /me/sessions", own(accounts, api.SessionList, func(r *http.Request, name string) api.SessionListRequest {
		return api.SessionListRequest{Username: name, Page: api.Page{Cursor: r.FormValue("cursor")}}
	}))
	mux.Handle("POST /me/sessions/{id}/end", own(accounts, api.SessionRevoke, func(r *http.Request, name string) api.SessionRevokeRequest {
		return api.SessionRevokeRequest{Username: name, SessionID: r.PathValue("id")}
	}))
	mux.Handle("POST /me/password", own(accounts, api.UserChangePassword, func(r *http.Request, name string) api.UserChangePasswordRequest {
		return api.UserChangePasswordRequest{Proof: proofIn(r, name), Password: r.PostFormValue("new_password")}
	}))
	mux.Handle("GET /me/deletion", own(accounts, api.UserGetDeletion, byName))
	mux.Handle("POST /me/deletion", own(accounts, api.UserRequestDeletion, proofIn))
	mux.Handle("POST /me/deletion/cancel", own(accounts, api.UserCancelDeletion, byName))

	// These are for people who cannot sign in yet, so they use the panel's key.
	mux.HandleFunc("POST /forgot", func(w http.ResponseWriter, r *http.Request) {
		reply, err := client.Do(r.Context(), accounts, api.AuthRequestPasswordReset, api.MailLinkRequest{Username: r.PostFormValue("name")})
		answerWhole(w, reply, err)
	})
	mux.HandleFunc("POST /reset", func(w http.ResponseWriter, r *http.Request) {
		request := api.AuthResetPasswordRequest{Token: r.PostFormValue("token"), Password: r.PostFormValue("password")}
		request.OTP = r.PostFormValue("otp")
		reply, err := client.Do(r.Context(), accounts, api.AuthResetPassword, request)
		answer(w, reply.User, err)
	})
	mux.HandleFunc("POST /join", func(w http.ResponseWriter, r *http.Request) {
		request := api.AuthAcceptInvitationRequest{Token: r.PostFormValue("token"), Password: r.PostFormValue("password")}
		reply, err := client.Do(r.Context(), accounts, api.AuthAcceptInvitation, request)
		answer(w, reply.User, err)
	})
}

func proofIn(r *http.Request, name string) api.Proof {
	return api.Proof{Username: name, CurPassword: r.PostFormValue("password"), SecondFactor: api.SecondFactor{OTP: r.PostFormValue("otp")}}
}

// own makes a call about the person who is signed in, with that person's token.
func own[Request, Reply any](accounts *client.Client, call api.Call[Request, Reply], request func(r *http.Request, name string) Request) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		cookie, err := r.Cookie("session")
		if err != nil || cookie.Value == "" {
			http.Error(w, "sign in first", http.StatusForbidden)
			return
		}
		var reply Reply
		person := accounts.WithToken(cookie.Value)
		caller, err := client.Do(r.Context(), person, api.CallerGet, api.Empty{})
		if err == nil {
			reply, err = client.Do(r.Context(), person, call, request(r, caller.Username))
		}
		answerWhole(w, reply, err)
	})
}

// answerWhole is answer for a whole reply.
func answerWhole[Reply any](w http.ResponseWriter, reply Reply, err error) {
	if err != nil {
		answer(w, accountserver.User{}, err)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	_ = json.NewEncoder(w).Encode(reply)
}

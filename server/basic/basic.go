// Package basic is the front end for web servers: GET /auth/basic answers nginx's
// auth_request and the forward-auth of Caddy and Traefik. The web server is the
// caller, and passes on the Authorization header of the person whose request it holds.
package basic

import (
	"net/http"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/server"
)

// Path is where web servers ask.
const Path = "/auth/basic"

// The headers of the protocol.
const (
	headerKey     = "Account-Key"
	headerUser    = "Account-User"
	headerHomedir = "Account-Homedir"
	headerRepoID  = "Account-Repo-Id"
	// headerRepoWrite repeats that a push was asked about, so that the program which
	// runs git need not read the URL in the same way as the web server did.
	headerRepoWrite = "Account-Repo-Write"
)

// Mount serves Path on the server's HTTPS listeners.
func Mount(s *server.Server) { s.HandlePath(Path, handler{s}.serve) }

type handler struct{ server *server.Server }

func (h handler) serve(w http.ResponseWriter, r *http.Request, from server.Origin) {
	w.Header().Set("Cache-Control", "no-store")
	from.Credential.Bearer = strings.TrimSpace(r.Header.Get(headerKey))
	request, err := parse(r)
	if err != nil {
		refuse(w, request, h.server.Reject(r.Context(), h.server.Routes()[api.AuthBasic.Path], from, err))
		return
	}
	reply, err := server.Invoke(r.Context(), h.server, api.AuthBasic, from, request)
	if err != nil {
		refusal := actions.Public(err)
		refuse(w, request, &refusal)
		return
	}
	if !reply.Allowed {
		http.Error(w, reply.Reason, http.StatusForbidden)
		return
	}
	w.Header().Set(headerUser, reply.Name)
	if reply.Homedir != "" {
		w.Header().Set(headerHomedir, reply.Homedir)
	}
	if reply.RepoID != "" {
		w.Header().Set(headerRepoID, reply.RepoID)
		if request.Write {
			w.Header().Set(headerRepoWrite, "1")
		}
	}
	w.WriteHeader(http.StatusOK)
}

// refuse keeps 401 for the person's own credentials. On a 401 git erases the password
// that it has stored, which a fault of the web server or an outage must not cause.
// The body is text, since Caddy and Traefik show it to the person.
func refuse(w http.ResponseWriter, request api.AuthBasicRequest, refusal *accountserver.Error) {
	switch refusal.Code {
	case accountserver.CodeLoginFailed, accountserver.CodeSecondFactorRequired:
		challenge(w, request)
	case accountserver.CodeUnauthenticated:
		http.Error(w, "the web server's API key, in "+headerKey+", is missing or not valid", http.StatusForbidden)
	case accountserver.CodeForbidden:
		http.Error(w, refusal.Message, http.StatusForbidden)
	case accountserver.CodeInvalid:
		if len(refusal.Fields["username"])+len(refusal.Fields["password"]) > 0 {
			challenge(w, request)
		} else {
			http.Error(w, "the web server's question is not valid: "+refusal.Message, http.StatusForbidden)
		}
	default:
		server.SetRetryAfter(w, refusal)
		http.Error(w, refusal.Message, http.StatusServiceUnavailable)
	}
}

// challenge has a realm for each kind of password, since browsers keep one for each realm.
func challenge(w http.ResponseWriter, request api.AuthBasicRequest) {
	realm := "Account"
	if request.DAV != "" {
		realm = "WebDAV"
	} else if request.Repo != "" {
		realm = "Git"
	}
	w.Header().Set("WWW-Authenticate", `Basic realm="`+realm+`", charset="UTF-8"`)
	http.Error(w, "the name or the password is missing or wrong", http.StatusUnauthorized)
}

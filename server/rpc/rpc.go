// Package rpc is the JSON front end: each call is a POST of one JSON object to
// /api/ and the call's path. It reads the headers and writes the reply, and leaves
// everything between to server.InvokeJSON.
package rpc

import (
	"io"
	"net/http"
	"strconv"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/server"
)

var (
	errNotPost   = accountserver.CodeInvalid.Errorf("a call must be a POST")
	errNotBearer = accountserver.CodeUnauthenticated.Errorf("the Authorization header must be Bearer and a credential")
)

// Options is what the front end is made from.
type Options struct {
	// Everyone, if set, is the caller of each request that passes the ACL.
	Everyone *actions.ListenerIdentity
}

// Mount offers every public call of the server on its HTTPS listeners.
func Mount(s *server.Server, options Options) {
	for path, route := range s.Routes() {
		if !route.Internal() {
			s.HandlePath(api.Prefix+path, handler{s, route, options}.serve)
		}
	}
}

type handler struct {
	server  *server.Server
	route   *server.Route
	options Options
}

func (h handler) serve(w http.ResponseWriter, r *http.Request, from server.Origin) {
	if r.Method != http.MethodPost {
		w.Header().Set("Allow", http.MethodPost)
		server.WriteJSON(w, http.StatusMethodNotAllowed, server.EncodeError(h.server.Reject(r.Context(), h.route, from, errNotPost)))
		return
	}
	var ok bool
	if from.Credential.Bearer, ok = server.Bearer(r); !ok {
		server.WriteError(w, h.server.Reject(r.Context(), h.route, from, errNotBearer))
		return
	}
	from.Credential.Listener = h.options.Everyone
	from.IdempotencyKey, from.MinRevision = r.Header.Get(api.HeaderIdempotencyKey), r.Header.Get(api.HeaderMinRevision)
	out, refusal := h.server.InvokeJSON(r.Context(), h.route, from, r.Body, r.ContentLength)
	if refusal != nil {
		refuse(w, r, refusal)
		return
	}
	if out.Revision != "" {
		w.Header()[api.HeaderRevision] = []string{out.Revision}
	}
	server.WriteJSON(w, http.StatusOK, out.Body)
}

// refuse answers with an error. A call may be refused while its body is still on
// the way, and many clients read no reply until they have sent everything. So the
// rest of a large body is discarded, where net/http would close the connection.
func refuse(w http.ResponseWriter, r *http.Request, refusal *accountserver.Error) {
	control := http.NewResponseController(w)
	large := r.ContentLength < 0 && refusal.Code == accountserver.CodeForbidden || r.ContentLength > server.MaxBody && r.ContentLength <= server.MaxLargeBody
	if !large || r.Header.Get("Expect") != "" || control.EnableFullDuplex() != nil {
		server.WriteError(w, refusal)
		return
	}
	w.Header().Set("Content-Length", strconv.Itoa(len(server.EncodeError(refusal))))
	server.WriteError(w, refusal)
	if control.Flush() == nil {
		// A failure means that the client has read the reply and gone.
		_, _ = io.Copy(io.Discard, http.MaxBytesReader(w, r.Body, server.MaxLargeBody))
	}
}

package harness

import (
	"net/http"
	"net/http/httptest"
	"strings"

	"accountserver/actions"
	"accountserver/server"
)

// Invoke is Caller.Post as a front end would do it, and so reaches internal calls
// too. It needs a server in this process, and uses only the caller's bearer token.
func (s *Server) Invoke(c *Caller, call, body string) Response {
	in := s.Daemon.Server()
	from := server.Origin{Credential: actions.Credential{Bearer: strings.TrimPrefix(c.header.Get("Authorization"), "Bearer ")}}
	out, refusal := in.InvokeJSON(s.t.Context(), in.Routes()[call], from, strings.NewReader(body), int64(len(body)))
	if refusal != nil {
		written := httptest.NewRecorder()
		server.WriteError(written, refusal)
		return Response{Status: written.Code, Body: written.Body.Bytes(), Err: refusal}
	}
	return Response{Status: http.StatusOK, Body: out.Body}
}

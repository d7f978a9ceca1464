package server

import (
	"context"
	"maps"
	"net/http"
	"time"
)

// leaderFetchTimeout leaves a request the time to be answered here instead.
const leaderFetchTimeout = 3 * time.Second

// FromLeader is for a public GET that must not lag. A follower relays the
// leader's reply, and runs handler itself only if there is none.
func (s *Server) FromLeader(handler http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if s.Pipeline.Following() != nil {
			ctx, cancel := context.WithTimeout(r.Context(), min(leaderFetchTimeout, s.RequestTimeout/2))
			defer cancel()
			reply, err := askLeader(ctx, s.Cluster, peerFetch, r.URL.RequestURI())
			if err == nil && reply.Status < http.StatusInternalServerError {
				maps.Copy(w.Header(), reply.Headers)
				w.WriteHeader(reply.Status)
				_, _ = w.Write(reply.Body)
				return
			}
		}
		handler.ServeHTTP(w, r)
	})
}

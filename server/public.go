package server

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"net/http"
	"time"

	"accountserver"
	"accountserver/backend"
	"accountserver/server/cluster"
)

const (
	readyTimeout = 3 * time.Second
	// leaderFetchTimeout leaves a request the time to be answered here instead.
	leaderFetchTimeout = 3 * time.Second
)

// HandlePublic serves a ServeMux pattern behind the ACL, but with no caller.
func (s *Server) HandlePublic(pattern string, handler http.Handler) {
	s.public.Handle(pattern, handler)
}

func (s *Server) handleOwnPaths() {
	s.public.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { writeText(w, http.StatusOK, "ok") })
	s.public.HandleFunc("GET /readyz", s.serveReady)
	s.public.Handle("GET /metrics", s.Metrics.handler())
	s.public.HandleFunc("/", func(w http.ResponseWriter, _ *http.Request) {
		s.Fail(w, accountserver.CodeNotFound.Errorf("no call has this path: API.md lists them"))
	})
}

func (s *Server) serveReady(w http.ResponseWriter, _ *http.Request) {
	// Not the request's context, which may keep a follower from its own database.
	ctx, cancel := context.WithTimeout(context.Background(), readyTimeout)
	defer cancel()
	if err := cmp.Or(s.Ready(ctx), s.Node.Ready()); err != nil {
		s.log.Warn("not ready", "error", err)
		text := "not ready"
		if errors.Is(err, backend.ErrDiskFull) {
			text += ": disk full"
		}
		writeText(w, http.StatusServiceUnavailable, text)
		return
	}
	if s.Degraded != nil {
		if fault := s.Degraded(ctx); fault != "" {
			writeText(w, http.StatusOK, "degraded: "+fault)
			return
		}
	}
	writeText(w, http.StatusOK, "ok")
}

// servePublic asks the leader for what needs a SQL database that this node lacks.
func (s *Server) servePublic(w http.ResponseWriter, r *http.Request) {
	if f := s.Node.Follower(); f == nil || !f.Detached() {
		s.public.ServeHTTP(w, r)
		return
	}
	reply := cluster.Document{Status: http.StatusOK, Headers: w.Header().Clone()}
	s.public.ServeHTTP(&reply, r.WithContext(cluster.Detach(r.Context())))
	if reply.Status >= http.StatusInternalServerError && (r.Method == http.MethodGet || r.Method == http.MethodHead) {
		ctx, cancel := context.WithTimeout(r.Context(), s.RequestTimeout)
		defer cancel()
		if fetched, err := s.Node.FetchFromLeader(ctx, r.URL.RequestURI()); err == nil {
			reply = fetched
		}
	}
	relay(w, reply)
}

// FromLeader is for a public GET that must not lag. A follower relays the
// leader's reply, and runs handler itself only if there is none.
func (s *Server) FromLeader(handler http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !s.Node.Leading() {
			ctx, cancel := context.WithTimeout(r.Context(), min(leaderFetchTimeout, s.RequestTimeout/2))
			defer cancel()
			if reply, err := s.Node.FetchFromLeader(ctx, r.URL.RequestURI()); err == nil && reply.Status < http.StatusInternalServerError {
				relay(w, reply)
				return
			}
		}
		handler.ServeHTTP(w, r)
	})
}

func relay(w http.ResponseWriter, reply cluster.Document) {
	maps.Copy(w.Header(), reply.Headers)
	w.WriteHeader(reply.Status)
	// A failure to write means that the client has gone.
	_, _ = w.Write(reply.Body)
}

func (h peerHost) Fetch(ctx context.Context, uri string) cluster.Document {
	reply := cluster.Document{Status: http.StatusOK, Headers: http.Header{}}
	setRequestID(&reply)
	if r, err := http.NewRequestWithContext(ctx, http.MethodGet, uri, http.NoBody); err != nil {
		h.Fail(&reply, err)
	} else {
		h.public.ServeHTTP(&reply, r)
	}
	return reply
}

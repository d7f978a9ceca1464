package server

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"path"
	"strings"
	"time"
)

const (
	headerTimeout = 10 * time.Second
	idleTimeout   = 2 * time.Minute
)

// HTTPHandler is how a front end that speaks HTTP gets a request that has passed
// the ACL. from has what the listener knows: the client's certificate, the policy,
// the connection and the request id. The front end adds the rest.
type HTTPHandler func(w http.ResponseWriter, r *http.Request, from Origin)

// HandlePath serves exactly this path, on every HTTPS listener.
func (s *Server) HandlePath(path string, handler HTTPHandler) { s.paths[path] = handler }

// HandleTree is HandlePath for a path and all those below it.
func (s *Server) HandleTree(root string, handler HTTPHandler) { s.trees[root] = handler }

// handlerOf returns nil for a path that no front end serves.
func (s *Server) handlerOf(path string) HTTPHandler {
	if handler := s.paths[path]; handler != nil {
		return handler
	}
	for root, handler := range s.trees {
		if rest, below := strings.CutPrefix(path, root); below && (rest == "" || rest[0] == '/') {
			return handler
		}
	}
	return nil
}

// Listener is one address on which the server speaks HTTP.
type Listener struct {
	server *Server
	// security is nil for plain HTTP.
	security *TLS
	policy   Policy
	http     *http.Server
	socket   net.Listener
}

// Listen serves on socket until Shutdown. security and policy may be nil. A
// failure that ends the serving is sent to failed.
func (s *Server) Listen(socket net.Listener, security *TLS, policy Policy, failed func(error)) *Listener {
	l := &Listener{server: s, security: security, policy: policy, socket: socket}
	l.http = &http.Server{
		Handler:           l,
		ReadHeaderTimeout: min(headerTimeout, s.RequestTimeout),
		ReadTimeout:       s.RequestTimeout,
		WriteTimeout:      s.writeTimeout(),
		IdleTimeout:       idleTimeout,
		MaxHeaderBytes:    64 << 10,
		HTTP2:             &http.HTTP2Config{SendPingTimeout: time.Minute, WriteByteTimeout: s.RequestTimeout},
		ConnContext: func(ctx context.Context, socket net.Conn) context.Context {
			return context.WithValue(ctx, connectionKey{}, s.Track(socket))
		},
		ConnState: func(socket net.Conn, state http.ConnState) {
			if state == http.StateClosed || state == http.StateHijacked {
				s.Untrack(socket)
			}
		},
		// Its lines hold the clients' addresses, and are mostly of port scans.
		ErrorLog: slog.NewLogLogger(s.log.Handler(), slog.LevelDebug),
	}
	serve := l.http.Serve
	if security != nil {
		l.http.TLSConfig = security.config()
		serve = func(socket net.Listener) error { return l.http.ServeTLS(lazyListener{socket}, "", "") }
	}
	go func() {
		if err := serve(socket); !errors.Is(err, http.ErrServerClosed) {
			failed(err)
		}
	}()
	return l
}

// writeTimeout is long enough for a request that ran out of time to say so.
func (s *Server) writeTimeout() time.Duration { return 2*s.RequestTimeout + headerTimeout }

// Shutdown lets the requests in flight finish, until ctx ends.
func (l *Listener) Shutdown(ctx context.Context) {
	if l.http.Shutdown(ctx) != nil {
		l.http.Close()
	}
	// Serving may not have begun, and would then free the address only later.
	l.socket.Close()
}

type connectionKey struct{}

// ServeHTTP checks the ACL against, and routes by, the same cleaned path.
func (l *Listener) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s, cleaned := l.server.Current(), r.URL.Path
	if s.RequestTimeout != l.http.ReadTimeout {
		// The timeouts of an http.Server cannot change while it serves. A failure means that the client has gone.
		control, now := http.NewResponseController(w), time.Now()
		_ = control.SetReadDeadline(now.Add(s.RequestTimeout))
		_ = control.SetWriteDeadline(now.Add(s.writeTimeout()))
	}
	if !strings.HasPrefix(cleaned, "/") {
		cleaned = "/" + cleaned
	}
	cleaned = path.Clean(cleaned)
	r.URL.Path, r.URL.RawPath = cleaned, ""
	from := Origin{Policy: l.policy, RequestID: setRequestID(w)}
	from.Connection, _ = r.Context().Value(connectionKey{}).(*Connection)
	var err error
	if from.Credential, err = l.security.checkACL(r, from.Connection); err != nil {
		s.log.Info("refused by tls.acl", "request_id", from.RequestID, "error", err)
		s.Metrics.aclRefusals.Inc()
		s.Fail(w, err)
	} else if handler := s.handlerOf(cleaned); handler != nil {
		handler(w, r, from)
	} else {
		s.servePublic(w, r)
	}
}

// Package server carries calls between HTTP and the pipeline.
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

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
)

const (
	headerTimeout = 10 * time.Second
	idleTimeout   = 2 * time.Minute
)

// Options is what all the listeners of a Server share.
type Options struct {
	Pipeline *actions.Pipeline
	// Endpoints are the calls to serve.
	Endpoints []*actions.Endpoint
	Metrics   *Metrics
	// Cluster is nil for a server that has no other nodes.
	Cluster *Cluster
	// Everyone, if set, is the caller of each request that passes the ACL.
	Everyone *actions.Caller
	// Ready says why the server cannot do its work, if it cannot.
	Ready          func(context.Context) error
	MaxInflight    int
	RequestTimeout time.Duration
}

// Server answers requests on any number of listeners.
type Server struct {
	Options
	log    *slog.Logger
	routes map[string]*route
	public *http.ServeMux
	// own holds the paths that only other nodes call.
	own        map[string]http.Handler
	challenges challenges
	strangers  *strangers
	// awaitedBodies keeps one caller's slow bodies from taking every place.
	awaitedBodies *shares
	// inflight admits requests whose caller is known. Those that must first be
	// read have places of their own, and so cannot crowd them out.
	inflight, unidentified, unidentifiedLarge, forwarding chan struct{}
}

// route is an endpoint with its metrics at hand.
type route struct {
	*actions.Endpoint
	metrics *callMetrics
}

// New returns a server with no listener yet.
func New(options Options) *Server {
	s := &Server{
		Options: options, log: options.Pipeline.Log, routes: map[string]*route{}, public: http.NewServeMux(),
		inflight: make(chan struct{}, options.MaxInflight), unidentified: make(chan struct{}, options.MaxInflight),
		unidentifiedLarge: make(chan struct{}, min(options.MaxInflight, maxUnidentifiedLarge)),
		forwarding:        make(chan struct{}, options.MaxInflight), own: map[string]http.Handler{},
		strangers:     newStrangers(strangerLimit(), options.Metrics.strangersDropped),
		awaitedBodies: newShares(max(leastAwaitedBodies, options.MaxInflight/4)),
	}
	for _, e := range options.Endpoints {
		s.routes[api.Prefix+e.Path] = &route{e, options.Metrics.forCall(e.Path)}
	}
	options.Metrics.watch(s)
	if options.Cluster != nil {
		s.handlePeers()
	}
	s.HandlePublic("GET /healthz", http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { writeText(w, http.StatusOK, "ok") }))
	s.HandlePublic("GET /readyz", http.HandlerFunc(s.serveReady))
	s.HandlePublic("GET /metrics", options.Metrics.handler())
	s.HandlePublic("/", http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		s.Fail(w, accountserver.CodeNotFound.Errorf("no call has this path: API.md lists them"))
	}))
	return s
}

// HandlePublic serves a ServeMux pattern behind the ACL, but with no caller.
func (s *Server) HandlePublic(pattern string, handler http.Handler) {
	s.public.Handle(pattern, handler)
}

func (s *Server) serveReady(w http.ResponseWriter, _ *http.Request) {
	// Not the request's context, which may keep a follower from its own database.
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Second)
	defer cancel()
	if err := s.Ready(ctx); err != nil {
		s.log.Warn("not ready", "error", err)
		writeText(w, http.StatusServiceUnavailable, "not ready")
		return
	}
	writeText(w, http.StatusOK, "ok")
}

// Listener is one address that the server answers on.
type Listener struct {
	server *Server
	// security is nil for plain HTTP.
	security *TLS
	policy   Policy
	http     *http.Server
	socket   net.Listener
}

// Policy is a listener's own say on a call, once the caller is known. An error refuses it.
type Policy func(call *api.Descriptor, caller *actions.Caller, credential actions.Credential) error

// Listen serves on socket until Shutdown. security and policy may be nil. A
// failure that ends the serving is sent to failed.
func (s *Server) Listen(socket net.Listener, security *TLS, policy Policy, failed func(error)) *Listener {
	l := &Listener{server: s, security: security, policy: policy, socket: socket}
	l.http = &http.Server{
		Handler:           l,
		ReadHeaderTimeout: min(headerTimeout, s.RequestTimeout),
		ReadTimeout:       s.RequestTimeout,
		// Long enough for a request that ran out of time to say so.
		WriteTimeout:   2*s.RequestTimeout + headerTimeout,
		IdleTimeout:    idleTimeout,
		MaxHeaderBytes: 64 << 10,
		HTTP2:          &http.HTTP2Config{SendPingTimeout: time.Minute, WriteByteTimeout: s.RequestTimeout},
		ConnContext:    s.strangers.arrive,
		ConnState:      s.strangers.observe,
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

// Shutdown lets the requests in flight finish, until ctx ends.
func (l *Listener) Shutdown(ctx context.Context) {
	if l.http.Shutdown(ctx) != nil {
		l.http.Close()
	}
	// Serving may not have begun, and would then free the address only later.
	l.socket.Close()
}

// ServeHTTP checks the ACL against, and routes by, the same cleaned path.
func (l *Listener) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s, cleaned := l.server, r.URL.Path
	if !strings.HasPrefix(cleaned, "/") {
		cleaned = "/" + cleaned
	}
	cleaned = path.Clean(cleaned)
	setRequestID(w)
	credential, err := l.security.admit(r, cleaned)
	switch route := s.routes[cleaned]; {
	case err != nil:
		s.log.Info("refused by tls.acl", "request_id", requestID(w), "error", err)
		s.Metrics.aclRefusals.Inc()
		s.Fail(w, err)
	case route != nil:
		l.serveCall(w, r, route, credential)
	default:
		r.URL.Path, r.URL.RawPath = cleaned, ""
		if handler := s.own[cleaned]; handler != nil {
			handler.ServeHTTP(w, r)
		} else {
			s.servePublic(w, r)
		}
	}
}

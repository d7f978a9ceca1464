// Package server is the one way from any front end to the pipeline.
//
// A front end parses its protocol and decides nothing. It hands each request to
// Invoke, or to InvokeJSON or InvokeParsed if its body is still unread, with an
// Origin that says who sent it. Every step from there on is the same for all, and
// none can be skipped: admission, identification, the listener's policy, the choice
// between this node and the leader, the call itself, and its metrics and log line.
//
// The package also has what front ends share: the HTTPS listener, its TLS, and the
// bound on connections.
package server

import (
	"context"
	"log/slog"
	"net/http"
	"sync/atomic"
	"time"

	"accountserver/actions"
	"accountserver/server/cluster"
)

// Options is what a Server is made from.
type Options struct {
	Pipeline *actions.Pipeline
	// Endpoints are the calls to serve.
	Endpoints []*actions.Endpoint
	Metrics   *Metrics
	// Node is nil for a server that can have no other nodes.
	Node *cluster.Node
	// Ready says why the server cannot do its work, if it cannot.
	Ready func(context.Context) error
	// Degraded, if set, names a fault that needs an operator and leaves the rest working.
	Degraded func(context.Context) string
	// MaxInflight bounds the calls that are served at once.
	MaxInflight    int
	RequestTimeout time.Duration
	// Replaces is the server of an earlier configuration, if there was one. Once the
	// new one is activated, it answers on that one's listeners and connections.
	Replaces *Server
}

// Server admits and routes the calls of all front ends, on any number of
// listeners. They share its limits. Paths must be added before the first listener opens.
type Server struct {
	Options
	log    *slog.Logger
	routes map[string]*Route
	admission
	connections *connections
	// current is shared with the servers that this one replaces, and that replace it.
	current *atomic.Pointer[Server]

	// paths, trees and public are what the HTTPS listeners serve.
	paths, trees map[string]HTTPHandler
	public       *http.ServeMux
}

// Route is a call that the server offers.
type Route struct {
	endpoint *actions.Endpoint
	metrics  *callMetrics
}

// Internal reports whether the call is only for front ends to make, and must not
// be offered to their clients.
func (r *Route) Internal() bool { return r.endpoint.Internal }

// New returns a server with no front end and no listener yet.
func New(options Options) *Server {
	s := &Server{
		Options: options, log: options.Pipeline.Log, routes: map[string]*Route{}, admission: newAdmission(options.MaxInflight),
		paths: map[string]HTTPHandler{}, trees: map[string]HTTPHandler{}, public: http.NewServeMux(),
	}
	if earlier := options.Replaces; earlier == nil {
		s.connections, s.current = newConnections(anonymousLimit(), options.Metrics.droppedConnections), new(atomic.Pointer[Server])
		s.Activate()
		options.Metrics.watch(s)
	} else {
		s.connections, s.current, s.Replaces = earlier.connections, earlier.current, nil
		if earlier.MaxInflight == s.MaxInflight {
			s.admission = earlier.admission
		}
	}
	for _, e := range options.Endpoints {
		s.routes[e.Path] = &Route{e, options.Metrics.forCall(e.Path)}
	}
	s.handleOwnPaths()
	if options.Node != nil {
		s.handlePeers()
	}
	return s
}

// Routes returns the calls that the server offers, by their path. The map must not be changed.
func (s *Server) Routes() map[string]*Route { return s.routes }

// Activate puts a server that replaces another in force. Its paths must all have been added.
func (s *Server) Activate() { s.current.Store(s) }

// Current returns the server that is in force: s, or the last to replace it.
func (s *Server) Current() *Server { return s.current.Load() }

package server

import (
	"net/http"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"accountserver/actions"
	"accountserver/internal/version"
)

const outcomeOK = "ok"

// Metrics is what /metrics serves. No label holds a caller's text.
type Metrics struct {
	// Registry takes the metrics of topics, which a reload makes anew. Process takes
	// those of whatever lasts as long as the process.
	Registry, Process  *prometheus.Registry
	requests           *prometheus.CounterVec
	durations          *prometheus.HistogramVec
	aclRefusals        prometheus.Counter
	droppedConnections prometheus.Counter
}

// NewMetrics returns a registry with the metrics of the process and of calls.
func NewMetrics() *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	add := promauto.With(registry)
	add.NewGauge(prometheus.GaugeOpts{
		Name: "accountserver_build_info", Help: "Always 1, labelled with the version.",
		ConstLabels: prometheus.Labels{"version": version.Version},
	}).Set(1)
	return &Metrics{
		Registry: prometheus.NewRegistry(), Process: registry,
		requests: add.NewCounterVec(prometheus.CounterOpts{
			Name: "accountserver_requests_total", Help: "Calls answered, by call and by ok or the error's code.",
		}, []string{"call", "code"}),
		durations: add.NewHistogramVec(prometheus.HistogramOpts{
			Name: "accountserver_request_duration_seconds", Help: "How long calls took.",
			Buckets: prometheus.ExponentialBuckets(0.00025, 4, 9),
		}, []string{"call"}),
		aclRefusals: add.NewCounter(prometheus.CounterOpts{
			Name: "accountserver_acl_refusals_total", Help: "Requests that tls.acl refused.",
		}),
		droppedConnections: add.NewCounter(prometheus.CounterOpts{
			Name: "accountserver_dropped_connections_total", Help: "Connections with no known caller that were closed to make room for newer ones.",
		}),
	}
}

// WithoutTopics returns the metrics for a server that replaces this one's.
func (m *Metrics) WithoutTopics() *Metrics {
	next := *m
	next.Registry = prometheus.NewRegistry()
	return &next
}

func (m *Metrics) watch(s *Server) {
	add := promauto.With(m.Process)
	add.NewGaugeFunc(prometheus.GaugeOpts{Name: "accountserver_inflight_requests", Help: "Calls being served."},
		func() float64 { return float64(len(s.Current().inflight)) })
	for name, counts := range map[string]func() actions.CacheCounts{
		"accounts": func() actions.CacheCounts { accounts, _ := s.Pipeline.Current().CacheCounts(); return accounts },
		"callers":  func() actions.CacheCounts { _, callers := s.Pipeline.Current().CacheCounts(); return callers },
	} {
		labels := prometheus.Labels{"cache": name}
		add.NewCounterFunc(prometheus.CounterOpts{Name: "accountserver_cache_hits_total", Help: "Reads answered from memory.", ConstLabels: labels},
			func() float64 { return float64(counts().Hits) })
		add.NewCounterFunc(prometheus.CounterOpts{Name: "accountserver_cache_misses_total", Help: "Reads that went to the store.", ConstLabels: labels},
			func() float64 { return float64(counts().Misses) })
	}
}

func (m *Metrics) handler() http.Handler {
	return promhttp.HandlerFor(prometheus.Gatherers{m.Process, m.Registry}, promhttp.HandlerOpts{MaxRequestsInFlight: 4})
}

// callMetrics looks its series up once, and only for a call that is used.
type callMetrics struct {
	all       *Metrics
	call      string
	succeeded func() prometheus.Counter
	duration  func() prometheus.Observer
}

func (m *Metrics) forCall(call string) *callMetrics {
	return &callMetrics{
		all: m, call: call,
		succeeded: sync.OnceValue(func() prometheus.Counter { return m.requests.WithLabelValues(call, outcomeOK) }),
		duration:  sync.OnceValue(func() prometheus.Observer { return m.durations.WithLabelValues(call) }),
	}
}

func (c *callMetrics) observe(code string, elapsed time.Duration) {
	if code == outcomeOK {
		c.succeeded().Inc()
	} else {
		c.all.requests.WithLabelValues(c.call, code).Inc()
	}
	c.duration().Observe(elapsed.Seconds())
}

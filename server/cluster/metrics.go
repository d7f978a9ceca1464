package cluster

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

type metrics struct {
	forwarded, deferredDropped prometheus.Counter
	held, leaderChanges        prometheus.Counter
	reachable, missing, lag    *prometheus.GaugeVec
	dropped                    *prometheus.CounterVec
}

type peerMetrics struct {
	reachable, missing, lag prometheus.Gauge
	dropped                 prometheus.Counter
}

func newMetrics(registry prometheus.Registerer, n *Node) *metrics {
	add, peer := promauto.With(registry), []string{"peer"}
	gauge := func(name, help string) prometheus.GaugeOpts {
		return prometheus.GaugeOpts{Name: "accountserver_" + name, Help: help}
	}
	counter := func(name, help string) prometheus.CounterOpts {
		return prometheus.CounterOpts{Name: "accountserver_" + name, Help: help}
	}
	add.NewGaugeFunc(gauge("leading", "1 on a leader, 0 on a follower and on a leader whose lease may have passed."),
		func() float64 { return gaugeOf(n.leadership.Load().isSure()) })
	add.NewGaugeFunc(gauge("leader_reachable", "0 on a follower that has no leader, or whose leader does not answer."),
		func() float64 { return gaugeOf(n.Leading() || n.hasLeader()) })
	add.NewGaugeFunc(gauge("term", "The last term that this node knows of. It rises with each new leader."),
		func() float64 { return float64(n.term.Load()) })
	add.NewGaugeFunc(gauge("store_lag_seconds", "How long a follower's store has lacked a write that it heard of."), func() float64 {
		if f := n.Follower(); f != nil {
			return f.Status().Lag.Seconds()
		}
		return 0
	})
	add.NewGaugeFunc(gauge("errands_queued", "Deferred writes that wait for the leader."),
		func() float64 { return float64(n.deferred.length()) })
	add.NewCounterFunc(counter("cache_drops_total", "Times that everything cached was dropped."),
		func() float64 { return float64(n.pipeline.CacheDrops()) })
	return &metrics{
		forwarded:       add.NewCounter(counter("forwarded_total", "Calls passed to the leader.")),
		held:            add.NewCounter(counter("held_total", "Calls that waited for a leader to be elected.")),
		leaderChanges:   add.NewCounter(counter("leader_changes_total", "New terms that this node has seen.")),
		deferredDropped: add.NewCounter(counter("errands_dropped_total", "Deferred writes that were not queued, failed, or may not have arrived.")),
		reachable:       add.NewGaugeVec(gauge("peer_reachable", "1 if the peer took the last notice."), peer),
		missing:         add.NewGaugeVec(gauge("peer_lag_revisions", "Revisions that the peer is not known to have."), peer),
		lag:             add.NewGaugeVec(gauge("peer_lag_seconds", "The peer's store_lag_seconds, when it last answered."), peer),
		dropped:         add.NewCounterVec(counter("peer_dropped_invalidations_total", "Writes that the peer was not told of."), peer),
	}
}

func (m *metrics) forPeer(url string) peerMetrics {
	return peerMetrics{m.reachable.WithLabelValues(url), m.missing.WithLabelValues(url), m.lag.WithLabelValues(url), m.dropped.WithLabelValues(url)}
}

// forgetPeers keeps the counters, which must not fall.
func (m *metrics) forgetPeers() {
	m.reachable.Reset()
	m.missing.Reset()
	m.lag.Reset()
}

func gaugeOf(is bool) float64 {
	if is {
		return 1
	}
	return 0
}

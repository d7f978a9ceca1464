package daemon

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"accountserver/actions"
	"accountserver/actions/jobs"
	"accountserver/internal/secrets"
)

func (d *Daemon) newJobs() *jobs.Runner {
	// No two processes listen on one address of one host, and a restart takes up
	// its own leases without waiting for them to run out.
	host, _ := os.Hostname()
	dir, _ := filepath.Abs(d.DataDir)
	d.metrics.Registry.MustRegister(jobMetrics{d.pipeline})
	return jobs.New(d.pipeline, jobs.Options{Node: secrets.Digest(strings.Join([]string{host, d.Addr, dir}, " "))[:16]})
}

var (
	jobDepth = prometheus.NewDesc("accountserver_jobs", "Jobs in the outbox.", []string{"kind", "status"}, nil)
	jobAge   = prometheus.NewDesc("accountserver_oldest_job_age_seconds", "The age of the oldest job.", []string{"kind", "status"}, nil)
)

type jobMetrics struct{ pipeline *actions.Pipeline }

func (jobMetrics) Describe(to chan<- *prometheus.Desc) {
	to <- jobDepth
	to <- jobAge
}

// Collect gives nothing while the store is down, so that the other metrics are still served.
func (m jobMetrics) Collect(to chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	depths, _ := m.pipeline.Read().Jobs().Depths(ctx)
	for _, depth := range depths {
		age := m.pipeline.Now().Sub(depth.Oldest.Std())
		to <- prometheus.MustNewConstMetric(jobDepth, prometheus.GaugeValue, float64(depth.Count), depth.Kind, depth.Status)
		to <- prometheus.MustNewConstMetric(jobAge, prometheus.GaugeValue, age.Seconds(), depth.Kind, depth.Status)
	}
}

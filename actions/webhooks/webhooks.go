// Package webhooks sends events to the configured endpoints, through the outbox.
package webhooks

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

	"accountserver/actions"
	"accountserver/actions/events"
	"accountserver/actions/jobs"
	"accountserver/api"
	"accountserver/backend"
)

// ErrGone means that an endpoint wants no more deliveries. Its text is stored in
// the job, and marks the endpoint as stopped, so it must stay.
var ErrGone = errors.New("the endpoint answered 410, and gets nothing more until this job is retried or cancelled")

const jobKind = "webhook"

// stoppedInterval is how often a waiting delivery looks whether its endpoint is still stopped.
const stoppedInterval = time.Minute

// Endpoint is one receiver. An empty filter lets every event through.
type Endpoint struct {
	Name                   string
	Types, Shards, Tenants []string
	// Send returns, with a failure, the wait that the receiver asked for.
	Send func(ctx context.Context, id string, body []byte) (time.Duration, error)
}

func (e *Endpoint) wants(event backend.Event) bool {
	passes := func(filter []string, values ...string) bool {
		return len(filter) == 0 || slices.ContainsFunc(values, func(value string) bool { return slices.Contains(filter, value) })
	}
	return events.Matches(e.Types, event.Type) && passes(e.Shards, event.Shards.V...) && passes(e.Tenants, event.Tenant)
}

// Options is what a Service is made from.
type Options struct {
	Jobs      *jobs.Runner
	Endpoints []Endpoint
}

// Service gives each endpoint a lane of jobs, in which a delivery is tried until
// it succeeds. So an endpoint misses nothing, and sees the order of commits.
type Service struct {
	pipeline   *actions.Pipeline
	options    Options
	deliveries *jobs.Kind[api.WebhookMessage]
}

// New adds the hook on events, and the job that delivers them.
func New(p *actions.Pipeline, options Options) *Service {
	s := &Service{pipeline: p, options: options}
	s.deliveries = jobs.Handle(options.Jobs, jobKind, jobs.Policy{}, s.deliver)
	p.OnEvent(s.enqueue)
	return s
}

func (s *Service) enqueue(ctx context.Context, tx *actions.Tx, epoch string, event backend.Event) error {
	for _, endpoint := range s.options.Endpoints {
		if !endpoint.wants(event) {
			continue
		}
		data, err := events.View(s.pipeline.Keyring, event)
		if err != nil {
			return err
		}
		job := jobs.Job[api.WebhookMessage]{Lane: endpoint.Name}
		if event.Details != "" {
			// The details stay sealed while they wait, as they are in the event.
			if job.Secret, err = json.Marshal(data.EventDetails); err != nil {
				return err
			}
			data.EventDetails = api.EventDetails{}
		}
		job.Payload = api.WebhookMessage{Type: event.Type, Timestamp: event.Time.Std(), Epoch: epoch, Data: data}
		if err := s.deliveries.Enqueue(ctx, tx, job); err != nil {
			return err
		}
	}
	return nil
}

func (s *Service) deliver(ctx context.Context, batch []jobs.Job[api.WebhookMessage]) error {
	job, endpoints := batch[0], s.options.Endpoints
	i := slices.IndexFunc(endpoints, func(e Endpoint) bool { return e.Name == job.Lane })
	if i < 0 {
		return jobs.Permanent(fmt.Errorf("no webhook is named %s any more", job.Lane))
	}
	if stopped, err := s.isStopped(ctx, job.Lane); err != nil {
		return err
	} else if stopped {
		return jobs.Later(stoppedInterval)
	}
	if len(job.Secret) > 0 && json.Unmarshal(job.Secret, &job.Payload.Data.EventDetails) != nil {
		return jobs.Permanent(errors.New("the event's details cannot be read"))
	}
	body, err := json.Marshal(job.Payload)
	if err != nil {
		return err
	}
	wait, err := endpoints[i].Send(ctx, fmt.Sprintf("evt_%s_%d", job.Payload.Epoch, job.Payload.Data.Revision), body)
	if errors.Is(err, ErrGone) {
		return jobs.Permanent(fmt.Errorf("webhook %s: %w", job.Lane, err))
	}
	if err != nil {
		return jobs.RetryAfter(fmt.Errorf("webhook %s: %w", job.Lane, err), wait)
	}
	return nil
}

// isStopped reports whether the endpoint's last failed delivery was answered with 410.
func (s *Service) isStopped(ctx context.Context, name string) (bool, error) {
	filter := backend.JobFilter{Kind: new(jobKind), Lane: &name, Status: new(backend.JobFailed)}
	failed, err := s.pipeline.Read().Jobs().List(ctx, filter, backend.Span{Limit: 1, Reverse: true})
	return len(failed) > 0 && strings.HasSuffix(failed[0].LastError, ErrGone.Error()), err
}

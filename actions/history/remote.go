package history

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/go-json-experiment/json"

	"accountserver/actions"
	"accountserver/actions/jobs"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/secrets"
)

const (
	deliveryKind = "history.send"
	outboxWait   = 5 * time.Second
	outboxPoll   = 10 * time.Millisecond
)

// ErrRefused means that a Remote will never take the request.
var ErrRefused = errors.New("the user-meta-server refused the request")

// Remote is another server that keeps the login history.
type Remote interface {
	// Sharded reports whether the shard makes a difference.
	Sharded() bool
	// Serves reports whether there is a server for the users of a shard.
	Serves(shard string) bool
	// Post sends JSON to a path, and returns the reply. It fails with
	// ErrRefused or backend.ErrUnavailable, and its errors quote neither body.
	Post(ctx context.Context, shard, path string, request []byte) ([]byte, error)
}

// delivery is what waits in the outbox for the remote. It is anonymous already.
type delivery struct {
	Shard     string         `json:"shard,omitzero"`
	Log       *api.LogEntry  `json:"log,omitzero"`
	LastLogin *api.LastLogin `json:"last_login,omitzero"`
}

// lane keeps a user's deliveries in order, since a remote may let an older last
// login overwrite a newer one.
func (u user) lane() string { return secrets.Digest(u.name) }

func (s *Service) send(ctx context.Context, tx *actions.Tx, who user, d delivery) error {
	d.Shard = who.shard
	return s.outbox.Enqueue(ctx, tx, jobs.Job[delivery]{Payload: d, Lane: who.lane(), UserID: who.id, Untimed: true})
}

// deliver sends the entry last, since that is the step which a repeat would double.
func (s *Service) deliver(ctx context.Context, batch []jobs.Job[delivery]) (err error) {
	d := batch[0].Payload
	if d.LastLogin != nil {
		_, err = post(ctx, s.options.Remote, d.Shard, api.SetLastLogin, api.SetLastLoginRequest{LastLogin: d.LastLogin})
	}
	if d.Log != nil && err == nil {
		_, err = post(ctx, s.options.Remote, d.Shard, api.AddLog, api.AddLogRequest{Log: d.Log})
	}
	if errors.Is(err, ErrRefused) {
		return jobs.Permanent(err)
	}
	return err
}

// awaitOutbox lets a read see what was just written about its user. It does not
// wait for a delivery that has failed before.
func (s *Service) awaitOutbox(ctx context.Context, who user) error {
	filter := backend.JobFilter{Kind: new(deliveryKind), Lane: new(who.lane()), Status: new(backend.JobPending)}
	for deadline := time.Now().Add(outboxWait); time.Now().Before(deadline); time.Sleep(outboxPoll) {
		waiting, err := s.pipeline.Read().Jobs().List(ctx, filter, backend.Span{Limit: 1})
		if err != nil || len(waiting) == 0 || waiting[0].LastError != "" {
			return err
		}
	}
	return nil
}

func post[Request, Reply any](ctx context.Context, remote Remote, shard string, call api.Call[Request, Reply], request Request) ([]byte, error) {
	body, err := json.Marshal(request)
	if err != nil {
		return nil, err
	}
	return remote.Post(ctx, shard, api.Prefix+call.Path, body)
}

func ask[Request, Reply any](ctx context.Context, remote Remote, shard string, call api.Call[Request, Reply], request Request) (reply Reply, err error) {
	body, err := post(ctx, remote, shard, call, request)
	if err == nil && json.Unmarshal(body, &reply) != nil {
		// The decoder's error could quote the reply.
		err = fmt.Errorf("%w: the user-meta-server's reply to %s is malformed", backend.ErrUnavailable, call.Path)
	}
	return reply, err
}

package mail

import (
	"context"
	"crypto/rand"
	"errors"
	"time"

	"github.com/go-json-experiment/json"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/jobs"
	"accountserver/actions/mail/mailtext"
	"accountserver/backend"
)

const (
	jobKind = "mail"
	// noticeLifetime is how long a notice is worth trying to send.
	noticeLifetime = 72 * time.Hour
	pruneBatch     = 128
)

// envelope is the part of a waiting mail that is not sealed.
type envelope struct {
	Kind mailtext.Kind `json:"kind"`
	// Until is when the mail is dropped, rounded up to the hour.
	Until backend.Time `json:"until"`
}

// letter is the sealed part.
type letter struct {
	ID          string        `json:"id"`
	Data        mailtext.Data `json:"data"`
	TokenDigest string        `json:"token_digest,omitzero"`
}

func templateData(a *backend.Account) mailtext.Data {
	return mailtext.Data{
		Username: a.Name, DisplayName: a.DisplayName, FirstName: a.FirstName, LastName: a.LastName,
		Tenant: a.Tenant, Lang: a.Lang, Email: a.Email,
	}
}

// enqueue commits a mail with the transaction. Each is in no lane, so that one
// which cannot be delivered holds up no other. Someone waits for a mail with a
// link that it asked for, so that goes before the notices and the invitations.
func (s *Service) enqueue(ctx context.Context, tx *actions.Tx, kind mailtext.Kind, userID string, l letter, wait time.Duration) (err error) {
	until := tx.Now.Add(wait + noticeLifetime)
	if kind.HasLink() {
		until = l.Data.ExpiresAt
	}
	job := jobs.Job[envelope]{
		Payload: envelope{kind, backend.TimeOf(until.Truncate(time.Hour).Add(time.Hour))},
		UserID:  userID, Untimed: tx.Descriptor.Untraced, Urgent: kind.HasLink() && kind != mailtext.Invitation,
	}
	if wait > 0 {
		job.NotBefore = tx.Now.Add(wait)
	}
	l.ID = rand.Text()
	if job.Secret, err = json.Marshal(l); err != nil {
		return err
	}
	return s.outbox.Enqueue(ctx, tx, job)
}

func (s *Service) deliver(ctx context.Context, batch []jobs.Job[envelope]) error {
	job, now := batch[0], s.pipeline.EarliestNow()
	kind := job.Payload.Kind
	if job.Payload.Until.Passed(now) {
		s.pipeline.Log.Warn("a mail was dropped, since it could not be sent in time", "kind", kind, "job", job.ID)
		return nil
	}
	var l letter
	if err := json.Unmarshal(job.Secret, &l); err != nil {
		return jobs.Permanent(errors.New("the mail cannot be read"))
	}
	if kind.HasLink() {
		if _, err := s.findToken(ctx, s.pipeline.Read(), l.TokenDigest, now, kind); errors.Is(err, accountserver.CodeLoginFailed) {
			return nil
		} else if err != nil {
			return err
		}
	}
	settings := s.settings.Load()
	if settings.Mailer == nil {
		return jobs.Permanent(errors.New("smtp is no longer configured"))
	}
	// A template's error may quote the data, so it is neither stored nor logged.
	subject, body, err := settings.Texts.Render(kind, l.Data)
	if body == "" {
		return jobs.Permanent(errors.New("the template gave no text"))
	}
	if err != nil {
		s.pipeline.Log.Warn("a mail template failed, so the built-in one is used", "kind", kind, "tenant", l.Data.Tenant, "lang", l.Data.Lang)
	}
	err = settings.Mailer.Send(ctx, Message{ID: l.ID, To: l.Data.Email, Subject: subject, Body: body})
	if errors.Is(err, ErrRefused) {
		return jobs.Permanent(err)
	}
	return err
}

// pruneFailed deletes the mails that were given up, once a retry would drop them.
func (s *Service) pruneFailed(ctx context.Context) error {
	filter := backend.JobFilter{Kind: new(jobKind), Status: new(backend.JobFailed)}
	for {
		failed, err := s.pipeline.Read().Jobs().List(ctx, filter, backend.Span{Limit: pruneBatch})
		if err != nil || len(failed) == 0 {
			return err
		}
		err = s.pipeline.Housekeep(ctx, func(ctx context.Context, tx *actions.Tx) error {
			for _, job := range failed {
				var e envelope
				if json.Unmarshal([]byte(job.Payload), &e) != nil || !e.Until.Passed(s.pipeline.EarliestNow()) {
					continue
				}
				if _, err := tx.Jobs().Delete(ctx, backend.JobFilter{ID: &job.ID}); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
		filter.AfterID = &failed[len(failed)-1].ID
	}
}

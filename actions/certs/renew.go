package certs

import (
	"context"
	"errors"
	"slices"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
)

const (
	maxLead = 30 * day
	// keptFor is how long a row outlasts its certificate or its failed order.
	keptFor    = 30 * day
	sweepBatch = 100
)

// renewalWindow is how long before its end a certificate is renewed.
func renewalWindow(row *certificate) time.Duration {
	return min(maxLead, row.NotAfter.Std().Sub(row.NotBefore.Std())/3)
}

// schedule sets the times of a new certificate. The CA dates it by the real
// clock, so what remains of its life is counted on from the pipeline's.
func schedule(row *certificate, now time.Time) {
	end := now.Add(time.Until(row.NotAfter.Std())).Round(time.Second)
	row.RenewAt = backend.TimeOf(end.Add(-renewalWindow(row)))
	row.WarnAt = backend.TimeOf(end.Add(-renewalWindow(row) / 2))
	row.ForgetAt = backend.TimeOf(end.Add(keptFor))
	row.AskAt = backend.TimeOf(now.Add(usualAskInterval))
}

// dueAt is when the renewal window begins, by the pipeline's clock.
func dueAt(row *certificate) time.Time { return row.ForgetAt.Std().Add(-keptFor - renewalWindow(row)) }

// postpone sets the next try at a renewal. It waits a tenth of the renewal window,
// but at least a minute and at most a day, and never tries before the renewal is
// due.
func postpone(row *certificate, now time.Time) {
	row.RenewAt = max(backend.TimeOf(dueAt(row)), backend.TimeOf(now.Add(min(max(renewalWindow(row)/10, time.Minute), day))))
}

func retire(row *certificate) { row.InUse, row.RenewAt, row.WarnAt, row.AskAt = false, 0, 0, 0 }

// supersede retires the certificates that a new one stands for, so that
// ordering twice does not mean renewing twice for ever. They stay valid.
func supersede(ctx context.Context, tx *actions.Tx, row *certificate) error {
	others, err := tx.ACMECertificates().List(ctx, filter{UserID: &row.UserID, Profile: &row.Profile, InUse: new(true)}, backend.Span{})
	if err != nil {
		return err
	}
	for _, old := range others {
		if old.CSR != row.CSR || !slices.Equal(old.Names.V, row.Names.V) {
			continue
		}
		retire(&old)
		old.RenewalID, old.LastError = row.ID, ""
		if err := tx.ACMECertificates().Update(ctx, &old); err != nil {
			return err
		}
	}
	return nil
}

func (s *Service) renew(ctx context.Context, tx *actions.Tx, request *api.CertRequest) (api.CertReply, error) {
	old, owner, err := s.findToChange(ctx, tx, request.CertificateID)
	if err != nil {
		return api.CertReply{}, err
	}
	if old.Status != issued {
		return api.CertReply{}, accountserver.CodeConflict.Errorf("the certificate is %s, and only an issued one is renewed", old.Status)
	}
	row, err := load(ctx, tx, old.RenewalID)
	switch {
	case err != nil:
	case row != nil && row.Status == pending:
		tx.Raise("", subject(row, owner))
	default:
		row, err = s.placeRenewal(ctx, tx, old, owner, false)
	}
	if err != nil {
		return api.CertReply{}, err
	}
	return api.CertReply{Certificate: view(row)}, nil
}

func (s *Service) placeRenewal(ctx context.Context, tx *actions.Tx, old *certificate, owner *backend.Account, automatic bool) (*certificate, error) {
	row := &certificate{UserID: old.UserID, Profile: old.Profile, Names: old.Names, CSR: old.CSR, RenewsID: old.ID, Automatic: automatic}
	if err := s.placeOrder(ctx, tx, row, owner); err != nil {
		return nil, err
	}
	old.RenewalID, old.RenewAt = row.ID, 0
	return row, tx.ACMECertificates().Update(ctx, old)
}

// renewalFailed notes why, and reports the first failure of a certificate.
func (s *Service) renewalFailed(ctx context.Context, tx *actions.Tx, old *certificate, cause string) error {
	reported := old.RenewalFailed
	old.RenewalFailed, old.LastError = true, "its renewal failed: "+cause
	if err := tx.ACMECertificates().Update(ctx, old); err != nil || reported {
		return err
	}
	return announce(ctx, tx, "cert.renewal_failed", old, s.onRenewalFailed)
}

// sweep does the work on certificates that has come due. Each task changes its row
// so that the task's filter no longer finds it.
func (s *Service) sweep(ctx context.Context) error {
	unset, now := new(backend.Time(0)), new(backend.TimeOf(s.pipeline.Now()))
	return errors.Join(
		s.each(ctx, "cert/forget", filter{ForgetAfter: unset, ForgetBy: new(backend.TimeOf(s.pipeline.EarliestNow()))}, s.forget),
		s.each(ctx, "cert/expiring", filter{WarnAfter: unset, WarnBy: now}, s.warn),
		s.each(ctx, "cert/renew", filter{RenewAfter: unset, RenewBy: now}, s.renewDue),
	)
}

// each gives every row a transaction of its own, so that one fault stops no other.
func (s *Service) each(ctx context.Context, name string, due filter, task func(context.Context, *actions.Tx, *certificate) error) (failures error) {
	for ctx.Err() == nil {
		rows, err := s.pipeline.Read().ACMECertificates().List(ctx, due, backend.Span{Limit: sweepBatch, Reverse: true})
		if err != nil || len(rows) == 0 {
			return errors.Join(failures, err)
		}
		for _, listed := range rows {
			err := s.pipeline.Perform(ctx, name, func(ctx context.Context, tx *actions.Tx) error {
				still := due
				still.ID = &listed.ID
				found, err := tx.ACMECertificates().List(ctx, still, backend.Span{})
				if len(found) == 0 {
					return err
				}
				return task(ctx, tx, &found[0])
			})
			if failures == nil {
				failures = err
			}
		}
		due.BeforeID = &rows[len(rows)-1].ID
	}
	return failures
}

func (s *Service) forget(ctx context.Context, tx *actions.Tx, row *certificate) error {
	if row.Status == pending {
		return s.fail(ctx, tx, row, "nobody called cert/continue within seven days")
	}
	_, err := tx.ACMECertificates().Delete(ctx, filter{ID: &row.ID})
	return err
}

func (s *Service) warn(ctx context.Context, tx *actions.Tx, row *certificate) error {
	row.WarnAt = 0
	if err := tx.ACMECertificates().Update(ctx, row); err != nil {
		return err
	}
	return announce(ctx, tx, "cert.expiring", row, s.onExpiring)
}

func (s *Service) renewDue(ctx context.Context, tx *actions.Tx, old *certificate) error {
	owner, err := ownerOf(ctx, tx, old)
	if err != nil {
		return err
	}
	if old.UserID != "" && (owner == nil || !owner.CanSignIn(tx.Now)) {
		postpone(old, tx.Now)
		return tx.ACMECertificates().Update(ctx, old)
	}
	_, err = s.placeRenewal(ctx, tx, old, owner, true)
	if !errors.Is(err, accountserver.CodeConflict) {
		return err
	}
	postpone(old, tx.Now)
	return s.renewalFailed(ctx, tx, old, actions.Public(err).Message)
}

package certs

import (
	"context"

	"accountserver/actions"
	"accountserver/actions/jobs"
	"accountserver/backend"
)

func (s *Service) giveUpOrder(ctx context.Context, tx *actions.Tx, job jobs.Job[orderJob], cause string) error {
	row, err := load(ctx, tx, job.Payload.CertificateID)
	if err != nil || row == nil || row.Status != pending || row.Paused {
		return err
	}
	return s.fail(ctx, tx, row, cause)
}

// fail ends an order for good.
func (s *Service) fail(ctx context.Context, tx *actions.Tx, row *certificate, cause string) error {
	row.LastError = errorText(cause)
	if err := s.abandon(ctx, tx, row, failed); err != nil {
		return err
	}
	if err := announce(ctx, tx, "cert.failed", row, nil); err != nil {
		return err
	}
	old, err := load(ctx, tx, row.RenewsID)
	if err != nil || old == nil || !old.InUse {
		return err
	}
	return s.renewalFailed(ctx, tx, old, row.LastError)
}

// abandon ends a pending order. If the order was a renewal, that is tried again
// later.
func (s *Service) abandon(ctx context.Context, tx *actions.Tx, row *certificate, status string) error {
	row.Status, row.Key, row.ForgetAt = status, "", backend.TimeOf(tx.Now.Add(keptFor))
	if err := s.stopWaiting(ctx, tx, row); err != nil {
		return err
	}
	if err := s.dropRecords(ctx, tx, row); err != nil {
		return err
	}
	if err := tx.ACMECertificates().Update(ctx, row); err != nil {
		return err
	}
	// The CA may have issued it all the same, and then nobody would know of it.
	if status == failed && row.Finalised {
		if err := s.tellCA(ctx, tx, row, reasonCodes["cessation_of_operation"]); err != nil {
			return err
		}
	}
	old, err := load(ctx, tx, row.RenewsID)
	if err != nil || old == nil || old.RenewalID != row.ID {
		return err
	}
	if old.RenewalID = ""; old.InUse {
		postpone(old, tx.Now)
	}
	return tx.ACMECertificates().Update(ctx, old)
}

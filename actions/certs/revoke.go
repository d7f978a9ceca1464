package certs

import (
	"context"
	"crypto/x509"
	"errors"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/jobs"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/keypair"
)

const keyCompromise api.CertRevokeReason = "key_compromise"

// reasonCodes are those of RFC 5280, in which 0 is unspecified.
var reasonCodes = map[api.CertRevokeReason]int{keyCompromise: 1, "superseded": 4, "cessation_of_operation": 5}

// revokeJob holds all that it needs, since its row may go with the user.
type revokeJob struct {
	CertificateID string `json:"certificate_id"`
	AccountID     string `json:"account_id"`
	// OrderURL stands in for a Chain that the CA may have issued, but we never stored.
	OrderURL string `json:"order_url"`
	Chain    string `json:"chain"`
	Reason   int    `json:"reason"`
}

func (s *Service) revoke(ctx context.Context, tx *actions.Tx, request *api.CertRevokeRequest) (api.CertReply, error) {
	row, owner, err := s.findToChange(ctx, tx, request.CertificateID)
	if err != nil {
		return api.CertReply{}, err
	}
	if row.Status == failed {
		return api.CertReply{}, accountserver.CodeConflict.Errorf("the order failed, so there is nothing to revoke")
	}
	before := summary(row)
	if request.Reason == keyCompromise && row.CSR != "" {
		if err := s.withdrawSameCSR(ctx, tx, row, owner); err != nil {
			return api.CertReply{}, err
		}
		if row, err = tx.ACMECertificates().Get(ctx, filter{ID: &row.ID}); err != nil {
			return api.CertReply{}, err
		}
	}
	err = s.withdraw(ctx, tx, row, reasonCodes[request.Reason])
	actions.Note(tx, subject(row, owner), before, summary(row))
	return api.CertReply{Certificate: view(row)}, err
}

// withdrawSameCSR ends the other certificates of a key that is compromised: a
// renewal keeps the request, and would have that key certified for ever.
func (s *Service) withdrawSameCSR(ctx context.Context, tx *actions.Tx, compromised *certificate, owner *backend.Account) error {
	listed, err := tx.ACMECertificates().List(ctx, filter{UserID: &compromised.UserID, Profile: &compromised.Profile}, backend.Span{})
	if err != nil {
		return err
	}
	for i := range listed {
		if other := &listed[i]; other.ID == compromised.ID || other.CSR != compromised.CSR || other.Status == failed || other.Status == revoked {
			continue
		}
		// Ending a renewal changes the row that it renews.
		row, err := tx.ACMECertificates().Get(ctx, filter{ID: &listed[i].ID})
		if err != nil {
			return err
		}
		before := summary(row)
		if err := s.withdraw(ctx, tx, row, reasonCodes[keyCompromise]); err != nil {
			return err
		}
		actions.Note(tx, subject(row, owner), before, summary(row))
	}
	return nil
}

// withdraw revokes a certificate or cancels an order. For one that is revoked
// already it does nothing, unless the CA was never told and no job is trying.
func (s *Service) withdraw(ctx context.Context, tx *actions.Tx, row *certificate, reason int) error {
	switch row.Status {
	case failed:
		return nil
	case revoked:
		if busy, err := beingRevoked(ctx, tx, row); err != nil || busy || !row.Revoking {
			return err
		}
	case pending:
		if err := s.abandon(ctx, tx, row, revoked); err != nil {
			return err
		}
	}
	if row.RevokedAt == 0 {
		row.RevokedAt = backend.TimeOf(tx.Now)
	}
	retire(row)
	row.Status, row.Key, row.LastError, row.Revoking = revoked, "", "", row.Finalised
	if err := tx.ACMECertificates().Update(ctx, row); err != nil || !row.Revoking {
		return err
	}
	return s.tellCA(ctx, tx, row, reason)
}

func beingRevoked(ctx context.Context, tx *actions.Tx, row *certificate) (bool, error) {
	waiting, err := tx.Jobs().Count(ctx, backend.JobFilter{Kind: new(revokeKind), Status: new(backend.JobPending), Lane: &row.ID})
	return waiting > 0, err
}

func (s *Service) tellCA(ctx context.Context, tx *actions.Tx, row *certificate, reason int) error {
	payload := revokeJob{CertificateID: row.ID, AccountID: row.AccountID, OrderURL: row.OrderURL, Chain: row.Chain, Reason: reason}
	return s.revocations.Enqueue(ctx, tx, jobs.Job[revokeJob]{Payload: payload, UserID: row.UserID, Lane: row.ID})
}

func (s *Service) runRevocation(ctx context.Context, batch []jobs.Job[revokeJob]) error {
	job := batch[0].Payload
	cause := s.revokeAtCA(ctx, job)
	err := s.pipeline.Housekeep(ctx, func(ctx context.Context, tx *actions.Tx) error {
		row, err := load(ctx, tx, job.CertificateID)
		if err != nil || row == nil || row.Status != revoked {
			return err
		}
		if row.Revoking, row.LastError = cause != nil, ""; cause != nil {
			row.LastError = errorText(cause.Error())
		}
		return tx.ACMECertificates().Update(ctx, row)
	})
	if refusal, ok := errors.AsType[*CAError](cause); ok && (refusal.Permanent || refusal.NoAccount) {
		return jobs.Permanent(cause)
	}
	return retry(errors.Join(cause, err))
}

func (s *Service) revokeAtCA(ctx context.Context, job revokeJob) error {
	account, err := s.pipeline.Read().ACMEAccounts().Get(ctx, backend.ACMEAccountFilter{ID: &job.AccountID})
	if errors.Is(err, backend.ErrNotFound) {
		return &CAError{Message: "the ACME account went with its profile", Permanent: true}
	}
	if err != nil {
		return err
	}
	profile, err := s.profileOf(ctx, s.pipeline.Read(), account.Profile)
	if err != nil {
		return err
	}
	ca, err := s.dial(account, profile)
	if err != nil {
		return err
	}
	defer ca.Close()
	chain, err := chainToRevoke(ctx, ca, job)
	if err != nil || chain == nil {
		return err
	}
	return ca.Revoke(ctx, chain[0], job.Reason)
}

// chainToRevoke returns nil for an order that never came to a certificate.
func chainToRevoke(ctx context.Context, ca CA, job revokeJob) ([]*x509.Certificate, error) {
	if job.Chain != "" {
		return keypair.ParseCertificates(job.Chain)
	}
	order, err := ca.Order(ctx, job.OrderURL)
	if refusal, ok := errors.AsType[*CAError](err); ok && refusal.NotFound {
		return nil, nil
	}
	if err != nil || order.Stage != OrderFinalised {
		return nil, err
	}
	return ca.Collect(ctx, job.OrderURL, nil)
}

// followAccount revokes and removes the certificates of a deleted user, ends the
// orders of a disabled one, and keeps the columns that lists filter by.
func (s *Service) followAccount(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	if before == nil {
		return nil
	}
	disabled := after != nil && after.Status != before.Status && after.Status == accountserver.UserInactive
	if after != nil && !disabled && after.Tenant == before.Tenant && after.Name == before.Name {
		return nil
	}
	// Each row is read again, since ending a renewal changes the row that it renews.
	listed, err := tx.ACMECertificates().List(ctx, filter{UserID: &before.ID}, backend.Span{})
	if err != nil {
		return err
	}
	for i := range listed {
		row, err := tx.ACMECertificates().Get(ctx, filter{ID: &listed[i].ID})
		if err != nil {
			return err
		}
		if err := s.follow(ctx, tx, row, after, disabled); err != nil {
			return err
		}
	}
	return nil
}

func (s *Service) follow(ctx context.Context, tx *actions.Tx, row *certificate, owner *backend.Account, disabled bool) error {
	if owner == nil {
		if err := s.withdraw(ctx, tx, row, reasonCodes["cessation_of_operation"]); err != nil {
			return err
		}
		_, err := tx.ACMECertificates().Delete(ctx, filter{ID: &row.ID})
		return err
	}
	row.Username, row.Tenant = owner.Name, owner.Tenant
	if !disabled || row.Status != pending {
		return tx.ACMECertificates().Update(ctx, row)
	}
	row.LastError = "the user was disabled"
	return s.abandon(ctx, tx, row, failed)
}

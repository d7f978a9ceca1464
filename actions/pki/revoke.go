package pki

import (
	"cmp"
	"context"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
)

func revokeCertificate(ctx context.Context, tx *actions.Tx, request *api.PKICertificateRevokeRequest) (reply api.PKICertificateReply, err error) {
	record, err := reachCertificate(ctx, tx.Call, tx, request.CertificateID)
	if err != nil {
		return reply, err
	}
	if record.CA == "" {
		return reply, errForeign()
	}
	if err := revoke(ctx, tx, record, cmp.Or(request.Reason, api.PKIUnspecified)); err != nil {
		return reply, err
	}
	return replyWith(ctx, tx.Call, tx, record, tx.Now)
}

// revoke keeps the time and the reason of an earlier revocation.
func revoke(ctx context.Context, tx *actions.Tx, record *backend.PKICertificate, reason api.PKIReason) error {
	before := viewCertificate(*record, tx.Now)
	if markRevoked(tx, record, reason) {
		if err := storeStatuses(ctx, tx, *record); err != nil {
			return err
		}
		if err := changeHolder(ctx, tx, record, func(ca *backend.PKICA) { ca.RevokedAt = record.RevokedAt }); err != nil {
			return err
		}
	}
	return noteCertificate(ctx, tx, record, &before)
}

func markRevoked(tx *actions.Tx, record *backend.PKICertificate, reason api.PKIReason) (changed bool) {
	if record.RevokeReason != "" {
		return false
	}
	record.RevokedAt, record.RevokeReason = cmp.Or(record.RevokedAt, backend.TimeOf(tx.Now)), string(reason)
	return true
}

// storeStatuses is the only way that a revocation or a suspension is stored,
// so that the CRLs and the remembered callers always follow.
func storeStatuses(ctx context.Context, tx *actions.Tx, records ...backend.PKICertificate) error {
	issuers := map[string]bool{}
	for _, record := range records {
		issuers[record.CA] = true
		if err := tx.PKICertificates().Update(ctx, &record); err != nil {
			return err
		}
	}
	for name := range issuers {
		ca, err := findCA(ctx, tx, name)
		if err != nil {
			return err
		}
		ca.CRLChanges, ca.CRLChangedAt = ca.CRLChanges+1, backend.TimeOf(tx.Now)
		if err := tx.PKICAs().Update(ctx, ca); err != nil {
			return err
		}
		tx.Invalidate(access.RightsTag)
	}
	return nil
}

// updateStatuses calls change on each certificate of the filter, and stores those
// for which it returns true.
func updateStatuses(ctx context.Context, tx *actions.Tx, filter backend.PKICertificateFilter, change func(*backend.PKICertificate) bool) error {
	found, err := tx.PKICertificates().List(ctx, filter, backend.Span{})
	if err != nil {
		return err
	}
	var changed []backend.PKICertificate
	for _, record := range found {
		if change(&record) {
			changed = append(changed, record)
		}
	}
	return storeStatuses(ctx, tx, changed...)
}

// followUser puts a user's certificates on hold while it is not active, so that
// other servers refuse them too.
func followUser(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	switch {
	case before == nil || after != nil && before.Status == after.Status:
		return nil
	case after == nil:
		return forgetUser(ctx, tx, before.ID)
	}
	var since backend.Time
	if after.Status != accountserver.UserActive {
		since = backend.TimeOf(tx.Now)
	}
	return updateStatuses(ctx, tx, backend.PKICertificateFilter{UserID: &before.ID}, func(record *backend.PKICertificate) bool {
		if record.RevokeReason != "" || (record.RevokedAt == 0) == (since == 0) || since != 0 && record.NotAfter.Passed(tx.Now) {
			return false
		}
		record.RevokedAt = since
		return true
	})
}

// certificateKind counts a certificate that is only on hold, since that can be lifted.
func (s *Service) certificateKind() actions.CredentialKind {
	return actions.CredentialKind{
		Name: "client_certificate",
		List: func(ctx context.Context, tables backend.Tables, account *backend.Account) (ways []api.WayIn, err error) {
			found, err := tables.PKICertificates().List(ctx, backend.PKICertificateFilter{UserID: &account.ID, EndsAfter: new(backend.TimeOf(s.pipeline.Now()))}, backend.Span{})
			for _, record := range found {
				if record.RevokeReason == "" {
					ways = append(ways, api.WayIn{ID: record.ID, Name: record.Profile, CreatedAt: record.CreatedAt.Std(), ExpiresAt: record.NotAfter.Std()})
				}
			}
			return ways, err
		},
		Revoke: func(ctx context.Context, tx *actions.Tx, account *backend.Account) error {
			return updateStatuses(ctx, tx, backend.PKICertificateFilter{UserID: &account.ID, EndsAfter: new(backend.TimeOf(tx.Now))}, func(record *backend.PKICertificate) bool {
				return markRevoked(tx, record, api.PKIKeyCompromise)
			})
		},
	}
}

// forgetUser keeps of a user's certificates only what it takes to refuse them.
func forgetUser(ctx context.Context, tx *actions.Tx, userID string) error {
	if _, err := tx.PKITargets().Delete(ctx, backend.PKITargetFilter{UserID: &userID}); err != nil {
		return err
	}
	return updateStatuses(ctx, tx, backend.PKICertificateFilter{UserID: &userID}, func(r *backend.PKICertificate) bool {
		markRevoked(tx, r, api.PKIAffiliationChanged)
		*r = backend.PKICertificate{
			ID: r.ID, CA: r.CA, Serial: r.Serial, Fingerprint: r.Fingerprint, Source: r.Source,
			NotBefore: r.NotBefore, NotAfter: r.NotAfter, CreatedAt: r.CreatedAt, RevokedAt: r.RevokedAt, RevokeReason: r.RevokeReason,
		}
		return true
	})
}

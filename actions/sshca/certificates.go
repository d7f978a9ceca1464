package sshca

import (
	"context"
	"errors"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/krl"
	"accountserver/validators"
)

// stillAccepted is the earliest end of a certificate that a server with a slow
// clock might take. Those that ended before need no place in a KRL.
func stillAccepted(now time.Time) *backend.Time { return new(backend.TimeOf(now.Add(-24 * time.Hour))) }

func viewIssuance(c backend.SSHCertificate) api.SSHIssuance {
	return api.SSHIssuance{
		ID: c.ID, CA: c.CA, Serial: c.Serial, Username: c.Username, Fingerprint: c.Fingerprint,
		Principals: c.Principals.V, GrantIDs: c.GrantIDs.V, ValidAfter: c.ValidAfter.Std(), ValidBefore: c.ValidBefore.Std(),
		CreatedAt: c.CreatedAt.Std(), RevokedAt: c.RevokedAt.Std(), RevokeReason: c.RevokeReason,
	}
}

func (s *Service) listCertificates(ctx context.Context, c *actions.Call, request *api.SSHCertificateListRequest) (reply api.SSHCertificateListReply, err error) {
	page := c.Page(request.Page)
	filter := backend.SSHCertificateFilter{
		BeforeID: page.After, CA: backend.Given(c.At("ca").Optional(request.CA, validators.Label)), Serial: backend.Given(request.Serial),
	}
	account, err := s.listedUser(ctx, c, request.Username)
	if err != nil {
		return reply, err
	}
	if account != nil {
		filter.UserID = &account.ID
	}
	span := page.Span()
	span.Reverse = true
	found, err := s.pipeline.Read().SSHCertificates().List(ctx, filter, span)
	reply.Issuances, reply.More = actions.Paginate(page, found, func(c backend.SSHCertificate) string { return c.ID }, viewIssuance)
	return reply, err
}

func revokeCertificate(ctx context.Context, tx *actions.Tx, request *api.SSHCertificateRevokeRequest) (reply api.SSHIssuanceReply, err error) {
	reason := tx.At("reason").Take(validators.Text(request.Reason, maxReasonChars))
	record, err := tx.SSHCertificates().Get(ctx, backend.SSHCertificateFilter{ID: &request.CertificateID})
	if errors.Is(err, backend.ErrNotFound) || err == nil && !tx.Manages() && record.UserID != tx.Caller.UserID {
		return reply, tx.Hidden("SSH certificate")
	}
	if err != nil {
		return reply, err
	}
	about, err := subject(ctx, tx, "ssh_certificate:"+record.ID, record.UserID)
	if err != nil {
		return reply, err
	}
	before := viewIssuance(*record)
	if record.RevokedAt == 0 {
		record.RevokedAt, record.RevokeReason = backend.TimeOf(tx.Now), reason
	}
	reply.Issuance = viewIssuance(*record)
	actions.Note(tx, about, &before, &reply.Issuance)
	return reply, tx.SSHCertificates().Update(ctx, record)
}

// revokeWhere revokes what the filter chooses and, unless it is nil, also matches.
func revokeWhere(ctx context.Context, tx *actions.Tx, filter backend.SSHCertificateFilter, reason string, matches func(backend.SSHCertificate) bool) error {
	found, err := tx.SSHCertificates().List(ctx, filter, backend.Span{})
	for _, record := range found {
		if err == nil && record.RevokedAt == 0 && (matches == nil || matches(record)) {
			record.RevokedAt, record.RevokeReason = backend.TimeOf(tx.Now), reason
			err = tx.SSHCertificates().Update(ctx, &record)
		}
	}
	return err
}

// followUser revokes the certificates that a user may no longer hold.
func followUser(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	if before == nil {
		return nil
	}
	held := backend.SSHCertificateFilter{UserID: &before.ID, EndsAfter: stillAccepted(tx.Now)}
	switch {
	case after == nil:
		return forgetUser(ctx, tx, before.ID)
	case after.Status != before.Status && after.Status != accountserver.UserActive:
		return revokeWhere(ctx, tx, held, "its user was disabled", nil)
	case after.ExpiresAt != 0 && (before.ExpiresAt == 0 || after.ExpiresAt < before.ExpiresAt):
		held.EndsAfter = &after.ExpiresAt
		return revokeWhere(ctx, tx, held, "it would outlive its user", nil)
	}
	return nil
}

func (s *Service) certificateKind() actions.CredentialKind {
	return actions.CredentialKind{
		Name: "ssh_certificate",
		List: func(ctx context.Context, tables backend.Tables, account *backend.Account) (ways []api.WayIn, err error) {
			found, err := tables.SSHCertificates().List(ctx, backend.SSHCertificateFilter{UserID: &account.ID, EndsAfter: stillAccepted(s.pipeline.Now())}, backend.Span{})
			for _, record := range found {
				if record.RevokedAt == 0 {
					ways = append(ways, api.WayIn{ID: record.ID, Name: record.Fingerprint, CreatedAt: record.CreatedAt.Std(), ExpiresAt: record.ValidBefore.Std()})
				}
			}
			return ways, err
		},
		Revoke: func(ctx context.Context, tx *actions.Tx, account *backend.Account) error {
			return revokeWhere(ctx, tx, backend.SSHCertificateFilter{UserID: &account.ID, EndsAfter: stillAccepted(tx.Now)}, "its user's credentials were revoked", nil)
		},
	}
}

// forgetUser keeps of a user's certificates only what the KRL needs.
func forgetUser(ctx context.Context, tx *actions.Tx, userID string) error {
	if _, err := tx.SSHGrants().Delete(ctx, backend.SSHGrantFilter{UserID: &userID}); err != nil {
		return err
	}
	found, err := tx.SSHCertificates().List(ctx, backend.SSHCertificateFilter{UserID: &userID}, backend.Span{})
	for _, record := range found {
		if err == nil {
			err = tx.SSHCertificates().Update(ctx, &backend.SSHCertificate{
				ID: record.ID, CA: record.CA, Serial: record.Serial, ValidAfter: record.ValidAfter, ValidBefore: record.ValidBefore,
				CreatedAt: record.CreatedAt, RevokedAt: earlier(backend.TimeOf(tx.Now), record.RevokedAt), RevokeReason: "its user was deleted",
			})
		}
	}
	return err
}

// KRL returns the revocation list of the CA with this name, as it is now.
func (s *Service) KRL(ctx context.Context, name string) ([]byte, error) {
	tables, now := s.pipeline.Read(), s.pipeline.Now()
	ca, err := findCA(ctx, tables, validators.Fold(name))
	if err != nil {
		return nil, err
	}
	list := krl.List{Generated: now, Comment: ca.Name}
	if list.CA, err = validators.SSHPublicKey(ca.PublicKey); err != nil {
		return nil, err
	}
	// Records are never deleted, so the number of revoked ones only rises.
	revoked := backend.SSHCertificateFilter{CA: &ca.Name, RevokedAfter: new(backend.Time(0))}
	version, err := tables.SSHCertificates().Count(ctx, revoked)
	if err != nil {
		return nil, err
	}
	list.Version, revoked.EndsAfter = uint64(version), stillAccepted(now)
	records, err := tables.SSHCertificates().List(ctx, revoked, backend.Span{})
	if err != nil {
		return nil, err
	}
	for _, record := range records {
		list.Serials = append(list.Serials, uint64(record.Serial))
	}
	return list.Marshal(), nil
}

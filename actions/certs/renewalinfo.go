package certs

import (
	"context"
	"crypto/x509"
	"errors"
	"hash/crc32"
	"time"

	"accountserver/actions"
	"accountserver/backend"
	"accountserver/internal/keypair"
)

// A CA's own interval is followed within the first and the last of these.
const (
	minAskInterval   = time.Hour
	usualAskInterval = 6 * time.Hour
	maxAskInterval   = day
)

// askRenewalInfo brings renewals forward where the CA asks for that, as it does
// before it revokes certificates. It never puts one off.
func (s *Service) askRenewalInfo(ctx context.Context) error {
	due := filter{AskAfter: new(backend.Time(0)), AskBy: new(backend.TimeOf(s.pipeline.Now()))}
	rows, err := s.pipeline.Read().ACMECertificates().List(ctx, due, backend.Span{Limit: sweepBatch})
	var failure error
	for i := 0; err == nil && i < len(rows); i++ {
		info, cause := s.renewalInfo(ctx, &rows[i])
		if cause != nil {
			failure = cause
		}
		err = s.pipeline.Housekeep(ctx, func(ctx context.Context, tx *actions.Tx) error {
			row, err := load(ctx, tx, rows[i].ID)
			if row == nil {
				return err
			}
			followRenewalInfo(row, info, cause != nil, tx.Now)
			return tx.ACMECertificates().Update(ctx, row)
		})
	}
	return errors.Join(err, failure)
}

func followRenewalInfo(row *certificate, info *RenewalInfo, failed bool, now time.Time) {
	interval := maxAskInterval
	switch {
	case !row.InUse:
		row.AskAt = 0
		return
	case failed:
		interval = minAskInterval
	case info != nil:
		if interval = usualAskInterval; info.RetryAfter > 0 {
			interval = min(max(info.RetryAfter, minAskInterval), maxAskInterval)
		}
		// Certificates are spread over the window, and each keeps its place in it.
		place := float64(crc32.ChecksumIEEE([]byte(row.ID))) / (1 << 32)
		wanted := info.Start.Add(time.Duration(place * float64(info.End.Sub(info.Start))))
		// RenewAt is 0, and stays so, while a renewal is under way. The CA goes by the real clock.
		row.RenewAt = min(row.RenewAt, backend.TimeOf(now.Add(max(time.Until(wanted), 0))))
	}
	row.AskAt = backend.TimeOf(now.Add(interval))
}

func (s *Service) renewalInfo(ctx context.Context, row *certificate) (*RenewalInfo, error) {
	if !row.InUse || row.NotAfter.Passed(time.Now()) {
		return nil, nil
	}
	tables := s.pipeline.Read()
	account, err := tables.ACMEAccounts().Get(ctx, backend.ACMEAccountFilter{ID: &row.AccountID})
	if err != nil {
		return nil, err
	}
	profile, err := s.profileOf(ctx, tables, row.Profile)
	if err != nil {
		return nil, err
	}
	chain, err := keypair.ParseCertificates(row.Chain)
	if err != nil {
		return nil, err
	}
	ca, err := s.dial(account, profile)
	if err != nil {
		return nil, err
	}
	defer ca.Close()
	return ca.RenewalInfo(ctx, chain[0])
}

// replacedLeaf returns the certificate that the order renews, if the same account has it.
func (a *attempt) replacedLeaf(ctx context.Context) (*x509.Certificate, error) {
	old, err := load(ctx, a.pipeline.Read(), a.row.RenewsID)
	if old == nil || old.AccountID != accountID(a.profile) {
		return nil, err
	}
	chain, err := keypair.ParseCertificates(old.Chain)
	if err != nil {
		return nil, err
	}
	return chain[0], nil
}

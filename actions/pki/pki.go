// Package pki holds the X.509 certificate authorities: what they issue and
// revoke, the profiles for self-service, and the certificates that act as users.
package pki

import (
	"context"
	"crypto/sha256"
	"errors"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/backend/cache"
)

const (
	day  = 24 * time.Hour
	year = 365 * day
	// maxValidity bounds every certificate, a CA's too.
	maxValidity = 30 * year
	// backdating lets a peer whose clock is a little slow take what was just signed.
	backdating        = time.Minute
	revokedCacheBytes = 1 << 20
)

// Options is what a Service is made from.
type Options struct{ Access *access.Service }

// Service serves the calls on X.509 CAs, certificates and profiles, signs the
// revocation lists, and turns a user's certificate into a caller. The certificates
// of a user who is not active are on hold, so other servers refuse them too.
type Service struct {
	pipeline *actions.Pipeline
	lists    signedLists
	// revoked has the answers of Revoked, by the digest of the certificate.
	revoked cache.Cache[[sha256.Size]byte, bool]
	// recordServed keeps the certificate of a listener, on whichever node.
	recordServed *actions.DeferredWrite[servedCertificate]
}

// New adds the calls, the identification of certificates, and the hooks
// that follow users, groups and tenants.
func New(p *actions.Pipeline, options Options) *Service {
	s := &Service{pipeline: p, recordServed: actions.NewDeferredWrite(p, "listener certificate", storeServed)}
	s.revoked = actions.NewCache[[sha256.Size]byte, bool](p, revokedCacheBytes)
	actions.HandleSlowWrite(p, api.PKICACreate, s.createCA)
	actions.HandleSlowWrite(p, api.PKICAImport, s.importCA)
	actions.HandleRead(p, api.PKICAGet, s.getCA)
	actions.HandleRead(p, api.PKICAList, s.listCAs)
	actions.HandleWrite(p, api.PKICAUpdate, updateCA)

	actions.HandleSlowWrite(p, api.PKICertificateIssue, s.issueCertificate)
	actions.HandleSlowWrite(p, api.PKICertificateRequestOwn, s.requestOwn)
	actions.HandleSlowWrite(p, api.PKICertificateRenew, s.renewCertificate)
	actions.HandleSlowWrite(p, api.PKICertificateImport, importCertificate)
	actions.HandleRead(p, api.PKICertificateGet, s.getCertificate)
	actions.HandleRead(p, api.PKICertificateSearch, s.searchCertificates)
	actions.HandleWrite(p, api.PKICertificateRevoke, revokeCertificate)

	actions.HandleWrite(p, api.PKIProfileCreate, createProfile)
	actions.HandleRead(p, api.PKIProfileGet, s.getProfile)
	actions.HandleRead(p, api.PKIProfileList, s.listProfiles)
	actions.HandleWrite(p, api.PKIProfileUpdate, updateProfile)
	actions.HandleWrite(p, api.PKIProfileDelete, deleteProfile)

	p.BeforeCertificates(s.identify)
	p.OnAccountChange(actions.React, "pki", followUser)
	p.AddCredentialKind(s.certificateKind())
	options.Access.OnGroupDelete("pki", followGroupDeletion)
	options.Access.GuardTenantDelete("pki", guardTenant)
	return s
}

// explainDuplicate turns backend.ErrDuplicate into a conflict with this message.
func explainDuplicate(message string, err error) error {
	if errors.Is(err, backend.ErrDuplicate) {
		return accountserver.CodeConflict.Errorf("%s", message)
	}
	return err
}

// noteCertificate audits a certificate. The entry's values are forgotten with its user.
func noteCertificate(ctx context.Context, tx *actions.Tx, record *backend.PKICertificate, before *api.PKICertificate) (err error) {
	about := actions.Subject{Object: access.IssuedCredential + record.ID}
	if record.UserID != "" {
		if about.Account, err = tx.Accounts().ByID(ctx, record.UserID); err != nil && !errors.Is(err, backend.ErrNotFound) {
			return err
		}
	}
	actions.Note(tx, about, before, new(viewCertificate(*record, tx.Now)))
	return nil
}

func seconds(n int64) time.Duration { return time.Duration(n) * time.Second }

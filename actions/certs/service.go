// Package certs orders certificates by ACME, for users' subdomains and for
// administrators' profiles, and renews and revokes them.
package certs

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"accountserver/actions"
	"accountserver/actions/jobs"
	"accountserver/api"
	"accountserver/backend"
)

const (
	pending = string(api.CertPending)
	issued  = string(api.CertIssued)
	failed  = string(api.CertFailed)
	revoked = string(api.CertRevoked)

	day = 24 * time.Hour
	// maxAttempts gives an order about four hours of failures.
	maxAttempts   = 32
	maxErrorChars = 1000
	revokeKind    = "cert.revoke"
)

var errNotConfigured = actions.ServerConflict("certificates are not set up: the configuration has no acme section")

// Zone is the DNS zone that holds the users' subdomains.
type Zone interface {
	UserDomain(account *backend.Account) (string, error)
	// Claim returns a conflict if the user's subdomain holds records of others.
	Claim(ctx context.Context, account *backend.Account) error
	Solver
}

// Options is what a Service is made from.
type Options struct {
	Jobs *jobs.Runner
	// Configured is false when every call is to be refused.
	Configured bool
	Network    Network
	// Zone is nil when DNS is not configured.
	Zone     Zone
	ZoneName string
	// DirectoryURL, Email and RootsPEM are those of the CA for users.
	DirectoryURL, Email, RootsPEM string
	// OrdersPerWeek is for one user. ZoneOrdersPerWeek is for all of them, and 0 for no limit.
	OrdersPerWeek, ZoneOrdersPerWeek int
}

// Hook is told about a certificate, inside a transaction. owner is nil for a
// certificate of a profile, and must not be changed.
type Hook func(ctx context.Context, tx *actions.Tx, owner *backend.Account, certificate api.Cert) error

// Service serves the calls on ACME certificates and profiles. A call only stores
// what is wanted. Jobs then talk to the CA and to DNS, outside any transaction,
// and store each step, so an order goes on after a restart.
type Service struct {
	pipeline *actions.Pipeline
	options  Options

	orders      *jobs.Kind[orderJob]
	cleanups    *jobs.Kind[cleanupJob]
	revocations *jobs.Kind[revokeJob]
	// publishing keeps an older view of the challenges from overwriting a newer one.
	publishing sync.Mutex

	onExpiring, onRenewalFailed []Hook
}

// New adds the calls, the jobs and the periodic renewal to the pipeline.
func New(p *actions.Pipeline, options Options) *Service {
	s := &Service{pipeline: p, options: options}
	s.orders = jobs.Handle(options.Jobs, "cert.order", jobs.Policy{MaxAttempts: maxAttempts, Timeout: 5 * time.Minute}, s.runOrder)
	s.orders.OnGiveUp = s.giveUpOrder
	s.cleanups = jobs.Handle(options.Jobs, "cert.cleanup", jobs.Policy{OutlivesUser: true}, s.runCleanup)
	s.revocations = jobs.Handle(options.Jobs, revokeKind, jobs.Policy{OutlivesUser: true}, s.runRevocation)
	if options.Configured {
		p.Every(time.Minute, "renew certificates", s.sweep)
		p.Every(time.Minute, "ask for renewal information", s.askRenewalInfo)
		p.Every(time.Hour, "prune the turns of orders", s.pruneTurns)
	}
	p.OnAccountChange(actions.Guard, "certs", checkLabelChange)
	p.OnAccountChange(actions.React, "certs", s.followAccount)

	actions.HandleSlowWrite(p, api.CertOrder, s.orderForUser)
	actions.HandleRead(p, api.CertGet, s.get)
	actions.HandleRead(p, api.CertList, s.list)
	actions.HandleWrite(p, api.CertGetKey, s.getKey)
	actions.HandleWrite(p, api.CertRenew, s.renew)
	actions.HandleWrite(p, api.CertRevoke, s.revoke)
	actions.HandleWrite(p, api.CertContinue, s.resume)
	actions.HandleSlowWrite(p, api.ACMEOrder, s.orderForProfile)
	actions.HandleWrite(p, api.ACMEProfileCreate, s.createProfile)
	actions.HandleWrite(p, api.ACMEProfileUpdate, s.updateProfile)
	actions.HandleRead(p, api.ACMEProfileGet, s.getProfile)
	actions.HandleRead(p, api.ACMEProfileList, s.listProfiles)
	actions.HandleWrite(p, api.ACMEProfileDelete, s.deleteProfile)
	return s
}

// OnExpiring adds a hook that runs once for a certificate that nears its end
// and has not been replaced.
func (s *Service) OnExpiring(hook Hook) { s.onExpiring = append(s.onExpiring, hook) }

// OnRenewalFailed adds a hook that runs once for a certificate, when a renewal
// of it first fails. Its LastError says why.
func (s *Service) OnRenewalFailed(hook Hook) { s.onRenewalFailed = append(s.onRenewalFailed, hook) }

// NearestExpiry is the earliest end among the current certificates, or zero.
func (s *Service) NearestExpiry(ctx context.Context) (time.Time, error) {
	rows, err := s.pipeline.Read().ACMECertificatesByEnd().List(ctx, filter{InUse: new(true)}, backend.Span{Limit: 1})
	if len(rows) == 0 {
		return time.Time{}, err
	}
	return rows[0].NotAfter.Std(), nil
}

type (
	certificate = backend.ACMECertificate
	filter      = backend.ACMECertificateFilter
)

// load returns nil for a row that has gone.
func load(ctx context.Context, tables backend.Tables, id string) (*certificate, error) {
	row, err := tables.ACMECertificates().Get(ctx, filter{ID: &id})
	if errors.Is(err, backend.ErrNotFound) {
		return nil, nil
	}
	return row, err
}

// ownerOf returns nil for a certificate of a profile, and for one whose user
// has been removed from the directory by another program.
func ownerOf(ctx context.Context, tables backend.Tables, row *certificate) (*backend.Account, error) {
	if row.UserID == "" {
		return nil, nil
	}
	owner, err := tables.Accounts().ByID(ctx, row.UserID)
	if errors.Is(err, backend.ErrNotFound) {
		return nil, nil
	}
	return owner, err
}

func subject(row *certificate, owner *backend.Account) actions.Subject {
	return actions.Subject{Object: "certificate:" + row.ID, Tenant: row.Tenant, Account: owner}
}

// announce raises an event about a certificate, and runs its hooks.
func announce(ctx context.Context, tx *actions.Tx, event string, row *certificate, hooks []Hook) error {
	owner, err := ownerOf(ctx, tx, row)
	if err != nil {
		return err
	}
	tx.Raise(event, subject(row, owner))
	for _, hook := range hooks {
		if err := hook(ctx, tx, owner, view(row)); err != nil {
			return err
		}
	}
	return nil
}

func keyLabel(row *certificate) string { return "acme_certificates/" + row.ID }

// errorText bounds what another server said, and makes it fit for a column.
func errorText(text string) string {
	return strings.ToValidUTF8(fmt.Sprintf("%.*s", maxErrorChars, text), "")
}

func view(row *certificate) api.Cert {
	cert := api.Cert{
		ID: row.ID, Status: api.CertStatus(row.Status), Username: row.Username, Profile: row.Profile, Names: row.Names.V,
		HasKey: row.Status == issued && row.Key != "", Current: row.InUse, ChainPEM: row.Chain, Serial: row.Serial,
		NotBefore: row.NotBefore.Std(), NotAfter: row.NotAfter.Std(), RenewAt: row.RenewAt.Std(),
		RenewsID: row.RenewsID, RenewalID: row.RenewalID, AwaitingRecords: row.Paused, LastError: row.LastError,
		RevokedAt: row.RevokedAt.Std(), RevocationPending: row.Revoking, CreatedAt: row.CreatedAt.Std(),
	}
	if row.Status == pending {
		cert.WaitUntil = row.WaitUntil.Std()
	}
	for _, record := range row.Records.V {
		cert.Challenges = append(cert.Challenges, api.CertRecord(record))
	}
	return cert
}

// summary is the form for lists and the audit log.
func summary(row *certificate) *api.Cert {
	cert := view(row)
	cert.ChainPEM = ""
	return &cert
}

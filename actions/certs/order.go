package certs

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/jobs"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/secrets"
)

const claimWait = 5 * time.Second

func (s *Service) orderForUser(ctx context.Context, c *actions.Call, request *api.CertOrderRequest) (actions.Change[api.CertReply], error) {
	domain, err := s.userDomain(c.Account)
	if err != nil {
		return nil, err
	}
	csr, names := "", []string{"*." + domain, domain}
	if request.CSR != "" {
		csr, names = takeCSR(c.At("csr"), request.CSR)
		if name := outside(names, domain); name != "" {
			c.At("csr").Fault("has the name %s, which is not in the user's subdomain %s", name, domain)
		}
	}
	if err := c.Err(); err != nil {
		return nil, err
	}
	// The job asks again, so a name server that is down stops no order.
	ctx, cancel := context.WithTimeout(ctx, claimWait)
	defer cancel()
	if err := s.options.Zone.Claim(ctx, c.Account); errors.Is(err, accountserver.CodeConflict) {
		return nil, err
	}
	return func(ctx context.Context, tx *actions.Tx) (api.CertReply, error) {
		row := &certificate{UserID: tx.Account.ID, CSR: csr}
		row.Names.V = names
		err := s.placeOrder(ctx, tx, row, tx.Account)
		return api.CertReply{Certificate: view(row)}, err
	}, nil
}

func (s *Service) orderForProfile(_ context.Context, c *actions.Call, request *api.ACMEOrderRequest) (actions.Change[api.CertReply], error) {
	var csr string
	var names []string
	at := c.At("names")
	switch {
	case (request.CSR == "") == (len(request.Names) == 0):
		at.Fault("or else csr is required, and not both")
	case request.CSR != "":
		at = c.At("csr")
		csr, names = takeCSR(at, request.CSR)
	default:
		names = takeNames(at, request.Names)
	}
	return func(ctx context.Context, tx *actions.Tx) (api.CertReply, error) {
		profile, err := s.findProfile(ctx, tx, request.Profile)
		if err != nil {
			return api.CertReply{}, err
		}
		if name := outside(names, s.options.ZoneName); name != "" && profile.Solver == string(api.SolverPowerDNS) && s.options.Zone != nil {
			at.Fault("has the name %s, and the solver powerdns writes only to the zone %s", name, s.options.ZoneName)
		}
		row := &certificate{Profile: profile.Name, CSR: csr}
		row.Names.V = names
		err = s.placeOrder(ctx, tx, row, nil)
		return api.CertReply{Certificate: view(row)}, err
	}, nil
}

func (s *Service) userDomain(owner *backend.Account) (string, error) {
	switch {
	case !s.options.Configured:
		return "", errNotConfigured
	case s.options.DirectoryURL == "":
		return "", actions.ServerConflict("users' certificates are not set up: the configuration has no acme.directory_url")
	case s.options.Zone == nil:
		return "", actions.ServerConflict("users' certificates are not set up: the configuration has no dns section")
	}
	return s.options.Zone.UserDomain(owner)
}

// checkAllowed returns the profile that an order goes through, or a conflict that
// says why the order may not be placed now. For a user's order, the profile is
// made from the configuration.
func (s *Service) checkAllowed(ctx context.Context, tables backend.Tables, row *certificate, owner *backend.Account, now time.Time) (*backend.ACMEProfile, error) {
	profile, err := s.profileOf(ctx, tables, row.Profile)
	switch {
	case err != nil:
		return nil, err
	case profile.Disabled:
		return nil, actions.ConflictAt("profile", "the profile %s is disabled", profile.Name)
	case row.Profile != "" && profile.Solver == string(api.SolverPowerDNS) && s.options.Zone == nil:
		return nil, actions.ServerConflict("the solver powerdns needs the dns section of the configuration")
	case row.Profile != "":
		return profile, nil
	case owner == nil || !owner.CanSignIn(now):
		return nil, accountserver.CodeConflict.Errorf("the user is not active")
	}
	domain, err := s.userDomain(owner)
	if name := outside(row.Names.V, domain); err == nil && name != "" {
		err = accountserver.CodeConflict.Errorf("%s is no longer in the user's subdomain", name)
	}
	return profile, err
}

// placeOrder stores a new order with its job. It has written nothing when it refuses.
func (s *Service) placeOrder(ctx context.Context, tx *actions.Tx, row *certificate, owner *backend.Account) error {
	if _, err := s.checkAllowed(ctx, tx, row, owner, tx.Now); err != nil {
		return err
	}
	row.ID, row.Status, row.CreatedAt = backend.NewID(), pending, backend.TimeOf(tx.Now)
	if owner != nil {
		if err := s.applyLimits(ctx, tx, row); err != nil {
			return err
		}
		row.Username, row.Tenant = owner.Name, owner.Tenant
	}
	actions.Note(tx, subject(row, owner), nil, summary(row))
	if err := tx.ACMECertificates().Insert(ctx, row); err != nil {
		return err
	}
	if row.Automatic {
		return s.enqueueFirst(ctx, tx, row)
	}
	return s.enqueue(ctx, tx, row)
}

// enqueueFirst puts a renewal before the orders for the same names that wait out a limit.
func (s *Service) enqueueFirst(ctx context.Context, tx *actions.Tx, renewal *certificate) error {
	others, err := tx.ACMECertificates().List(ctx, filter{UserID: &renewal.UserID}, backend.Span{})
	if err != nil {
		return err
	}
	waiting := slices.DeleteFunc(others, func(o certificate) bool {
		return o.Status != pending || o.WaitUntil <= backend.TimeOf(tx.Now) || o.Profile != renewal.Profile || !slices.Equal(o.Names.V, renewal.Names.V)
	})
	err = s.enqueue(ctx, tx, renewal)
	for _, order := range waiting {
		if err == nil {
			err = s.orders.Drop(ctx, tx, order.UserID, orderJob{order.ID})
		}
		if err == nil {
			err = s.enqueue(ctx, tx, &order)
		}
	}
	return err
}

// checkLabelChange keeps a subdomain from passing to another user while its earlier
// one has a certificate for it.
func checkLabelChange(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	if before == nil || after == nil || before.DNSLabel == after.DNSLabel {
		return nil
	}
	rows, err := tx.ACMECertificates().List(ctx, filter{UserID: &before.ID}, backend.Span{})
	for _, row := range rows {
		if row.Status == pending || row.Status == issued && !row.NotAfter.Passed(tx.Now) {
			return actions.ConflictAt("dns_label", "the DNS label cannot change while the user has the certificate %s: revoke it first", row.ID)
		}
	}
	return err
}

// enqueue puts orders that would disturb each other in one lane. Those for the
// same names get the same authorizations from a CA, and those of an acme-dns
// profile share one record.
func (s *Service) enqueue(ctx context.Context, tx *actions.Tx, row *certificate) error {
	profile, err := s.profileOf(ctx, tx, row.Profile)
	if err != nil {
		return err
	}
	lane := strings.Join(row.Names.V, " ")
	if profile.Solver == string(api.SolverACMEDNS) {
		lane = profile.DNSSubdomain
	}
	job := jobs.Job[orderJob]{Payload: orderJob{row.ID}, UserID: row.UserID, Lane: secrets.Digest(row.Profile + " " + lane), NotBefore: row.WaitUntil.Std()}
	return s.orders.Enqueue(ctx, tx, job)
}

package certs

import (
	"context"
	"crypto/x509"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/jobs"
	"accountserver/backend"
	"accountserver/internal/keypair"
)

type orderJob struct {
	CertificateID string `json:"certificate_id"`
}

var (
	// errEnded stops the work on an order that was cancelled meanwhile.
	errEnded = errors.New("the order has ended")
	// errPaused ends the job of an order that cert/continue will resume.
	errPaused = errors.New("the order waits for a person")
)

// waitError is no failure: the order goes on after a while.
type waitError time.Duration

func (waitError) Error() string { return "the order waits" }

// attempt is one run of an order's job. It decides what to do next from the stored
// row and from what the CA says, so it can go on from any step at which an earlier
// run stopped.
type attempt struct {
	*Service
	row     *certificate
	owner   *backend.Account
	profile *backend.ACMEProfile
	ca      CA
}

func (s *Service) runOrder(ctx context.Context, batch []jobs.Job[orderJob]) error {
	row, err := load(ctx, s.pipeline.Read(), batch[0].Payload.CertificateID)
	if err != nil || row == nil || row.Status != pending || row.Paused {
		return err
	}
	a := &attempt{Service: s, row: row}
	err = a.run(ctx)
	if refusal, ok := errors.AsType[*CAError](err); ok && refusal.RateLimited {
		err = a.waitForCA(ctx, refusal)
	}
	if wait, ok := errors.AsType[waitError](err); ok {
		return jobs.Later(time.Duration(wait))
	}
	if err == nil || errors.Is(err, errEnded) || errors.Is(err, errPaused) {
		return nil
	}
	return a.recordFailure(ctx, err)
}

// recordFailure stores a failure in the row, and tells the runner whether to try
// again.
func (a *attempt) recordFailure(ctx context.Context, cause error) error {
	refusal, refused := errors.AsType[*CAError](cause)
	// A CA drops old orders, and a test CA forgets everything when it restarts.
	lost := refused && (refusal.NoAccount || refusal.NotFound)
	final := refused && refusal.Permanent && !lost || errors.Is(cause, accountserver.CodeConflict)
	record := func(ctx context.Context, tx *actions.Tx) error {
		row, err := load(ctx, tx, a.row.ID)
		if err != nil || row == nil || row.Status != pending {
			return err
		}
		if final {
			return a.fail(ctx, tx, row, cause.Error())
		}
		if row.LastError = errorText(cause.Error()); lost {
			row.OrderURL, row.Finalised = "", false
		}
		if refused && refusal.NoAccount {
			if err := forgetRegistration(ctx, tx, accountID(a.profile)); err != nil {
				return err
			}
		}
		return tx.ACMECertificates().Update(ctx, row)
	}
	// An order that has failed for good leaves no job: retrying it would do nothing.
	if err := a.pipeline.Perform(ctx, "cert/fail", record); err != nil {
		return retry(errors.Join(cause, err))
	} else if final {
		return nil
	}
	return retry(cause)
}

// retry honours the CA's Retry-After.
func retry(cause error) error {
	if refusal, ok := errors.AsType[*CAError](cause); ok {
		return jobs.RetryAfter(cause, refusal.RetryAfter)
	}
	return cause
}

// save stores a step, unless the order has ended.
func (a *attempt) save(ctx context.Context, change func(context.Context, *actions.Tx, *certificate) error) error {
	var row *certificate
	err := a.pipeline.Housekeep(ctx, func(ctx context.Context, tx *actions.Tx) (err error) {
		if row, err = load(ctx, tx, a.row.ID); err != nil {
			return err
		}
		if row == nil || row.Status != pending {
			return errEnded
		}
		if err := change(ctx, tx, row); err != nil {
			return err
		}
		return tx.ACMECertificates().Update(ctx, row)
	})
	if err == nil {
		a.row = row
	}
	return err
}

func (a *attempt) run(ctx context.Context) (err error) {
	tables := a.pipeline.Read()
	if a.owner, err = ownerOf(ctx, tables, a.row); err != nil {
		return err
	}
	if a.profile, err = a.checkAllowed(ctx, tables, a.row, a.owner, a.pipeline.Now()); err != nil {
		return err
	}
	if a.ca, err = a.signIn(ctx, a.profile); err != nil {
		return err
	}
	defer a.ca.Close()
	if a.row.OrderURL == "" || a.row.AccountID != accountID(a.profile) {
		if err := a.begin(ctx); err != nil {
			return err
		}
	}
	var answered []Challenge
	for {
		order, err := a.ca.Order(ctx, a.row.OrderURL)
		switch {
		case err != nil:
			return err
		case order.Stage == OrderInvalid:
			// An order may run out while it waits for a rate limit, and is then placed anew.
			return &CAError{Message: order.Problem, Permanent: true, NotFound: a.row.WaitUntil != 0}
		case order.Stage != OrderChallenged:
			return a.collect(ctx)
		case slices.Equal(order.Challenges, answered), len(order.Challenges) == 0:
			return waitError(time.Second)
		}
		if err := a.solve(ctx, order.Challenges); err != nil {
			return err
		}
		answered = order.Challenges
	}
}

// begin places the order with the CA, and makes its key.
func (a *attempt) begin(ctx context.Context) error {
	if a.owner != nil {
		if err := a.options.Zone.Claim(ctx, a.owner); err != nil {
			return err
		}
	}
	key := a.row.Key
	if a.row.CSR == "" && key == "" {
		var err error
		if key, err = a.newSealedKey(keyLabel(a.row)); err != nil {
			return err
		}
	}
	replaces, err := a.replacedLeaf(ctx)
	if err != nil {
		return err
	}
	url, err := a.ca.NewOrder(ctx, namesToOrder(a.row), replaces)
	if err != nil {
		return err
	}
	return a.save(ctx, func(_ context.Context, _ *actions.Tx, row *certificate) error {
		row.Key, row.AccountID, row.OrderURL, row.Finalised = key, accountID(a.profile), url, false
		if row.WaitUntil != 0 {
			row.WaitUntil, row.LastError = 0, ""
		}
		return nil
	})
}

func (a *attempt) request() (*x509.CertificateRequest, error) {
	if a.row.CSR != "" {
		return keypair.ParseCSR(a.row.CSR)
	}
	key, err := a.openKey(a.row.Key, keyLabel(a.row))
	if err != nil {
		return nil, err
	}
	return keypair.NewCSR(key, namesToOrder(a.row))
}

func (a *attempt) collect(ctx context.Context) error {
	// This also keeps an order that was cancelled from being finalised.
	err := a.save(ctx, func(ctx context.Context, tx *actions.Tx, row *certificate) error {
		row.Finalised = true
		return a.dropRecords(ctx, tx, row)
	})
	if err != nil {
		return err
	}
	csr, err := a.request()
	if err != nil {
		return err
	}
	chain, err := a.ca.Collect(ctx, a.row.OrderURL, csr)
	if err != nil {
		return err
	}
	if !keypair.SameKey(chain[0].PublicKey, csr.PublicKey) {
		return &CAError{Message: "the CA's order was finalised with another key, so a new one is needed", NotFound: true}
	}
	if err := keypair.CheckChain(chain); err != nil {
		return fmt.Errorf("the CA's chain %w", err)
	}
	return a.pipeline.Perform(ctx, "cert/issued", func(ctx context.Context, tx *actions.Tx) error { return a.store(ctx, tx, chain) })
}

func (a *attempt) store(ctx context.Context, tx *actions.Tx, chain []*x509.Certificate) error {
	row, err := load(ctx, tx, a.row.ID)
	if err != nil {
		return err
	}
	leaf := chain[0]
	if row == nil || row.Status != pending {
		unwanted := *a.row
		unwanted.Chain = keypair.EncodeCertificates(leaf)
		return a.tellCA(ctx, tx, &unwanted, reasonCodes["cessation_of_operation"])
	}
	row.Status, row.InUse, row.LastError = issued, true, ""
	row.Chain, row.Serial = keypair.EncodeCertificates(chain...), hex.EncodeToString(leaf.SerialNumber.Bytes())
	row.NotBefore, row.NotAfter = backend.TimeOf(leaf.NotBefore), backend.TimeOf(leaf.NotAfter)
	schedule(row, tx.Now)
	if err := supersede(ctx, tx, row); err != nil {
		return err
	}
	if err := tx.ACMECertificates().Update(ctx, row); err != nil {
		return err
	}
	return announce(ctx, tx, "cert.issued", row, nil)
}

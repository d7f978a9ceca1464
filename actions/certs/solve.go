package certs

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"accountserver/actions"
	"accountserver/actions/jobs"
	"accountserver/api"
	"accountserver/backend"
)

const (
	// propagationTimeout is how long a record may take to be served before that is an error.
	propagationTimeout = 2 * time.Minute
	// pauseLimit is how long an order waits for a person. CAs keep it no longer.
	pauseLimit = 7 * day
	// acmeDNSValues is how many values an acme-dns server holds at once.
	acmeDNSValues = 2
)

// solve answers challenges, and asks the CA to look only once DNS serves them:
// a look that comes too early spoils the whole order.
func (a *attempt) solve(ctx context.Context, challenges []Challenge) error {
	if a.profile.Solver == string(api.SolverACMEDNS) {
		challenges = challenges[:min(len(challenges), acmeDNSValues)]
	}
	records := make([]backend.ACMERecord, len(challenges))
	for i, challenge := range challenges {
		records[i] = challenge.Record
	}
	if slices.ContainsFunc(records, func(r backend.ACMERecord) bool { return !slices.Contains(a.row.Records.V, r) }) {
		if err := a.storeRecords(ctx, records); err != nil {
			return err
		}
	}
	if err := a.publish(ctx, records); err != nil {
		return err
	}
	if err := a.options.Network.Served(ctx, records); err != nil {
		if waited := a.pipeline.Now().Sub(a.row.SolvingSince.Std()); waited < propagationTimeout {
			return waitError(max(time.Second, waited/4))
		}
		return err
	}
	return a.ca.Validate(ctx, challenges)
}

// storeRecords stores records before they are published, so that they are never left behind.
func (a *attempt) storeRecords(ctx context.Context, records []backend.ACMERecord) error {
	manual := a.profile.Solver == string(api.SolverManual)
	err := a.save(ctx, func(ctx context.Context, tx *actions.Tx, row *certificate) error {
		if err := a.dropRecords(ctx, tx, row); err != nil {
			return err
		}
		row.Records.V, row.SolvingSince = records, backend.TimeOf(tx.Now)
		if manual {
			row.Paused, row.ForgetAt = true, backend.TimeOf(tx.Now.Add(pauseLimit))
		}
		return nil
	})
	if err != nil || !manual {
		return err
	}
	return errPaused
}

func (a *attempt) publish(ctx context.Context, records []backend.ACMERecord) error {
	switch api.ACMESolver(a.profile.Solver) {
	case api.SolverPowerDNS:
		return a.syncZone(ctx, slices.Sorted(maps.Keys(valuesByName(records))))
	case api.SolverACMEDNS:
		password, err := a.pipeline.Keyring.Open(a.profile.DNSPassword, profileLabel(a.profile, "acme_dns"))
		if err != nil {
			return err
		}
		solver := a.options.Network.ACMEDNS(ACMEDNSLogin{
			URL: a.profile.DNSURL, Username: a.profile.DNSUsername, Password: string(password), Subdomain: a.profile.DNSSubdomain,
		})
		for name, values := range valuesByName(records) {
			if err := solver.SetChallenge(ctx, name, values); err != nil {
				return err
			}
		}
	case api.SolverManual:
	}
	return nil
}

func valuesByName(records []backend.ACMERecord) map[string][]string {
	values := map[string][]string{}
	for _, record := range records {
		values[record.Name] = append(values[record.Name], record.Value)
	}
	return values
}

// syncZone gives each name the values that the pending orders want there now.
// So orders that share a name stand together, and cleaning up is the same step.
func (s *Service) syncZone(ctx context.Context, names []string) error {
	s.publishing.Lock()
	defer s.publishing.Unlock()
	rows, err := s.pipeline.Read().ACMECertificates().List(ctx, filter{SolvingAfter: new(backend.Time(0)), Status: new(pending)}, backend.Span{})
	if err != nil {
		return err
	}
	var wanted []backend.ACMERecord
	for _, row := range rows {
		profile, err := s.profileOf(ctx, s.pipeline.Read(), row.Profile)
		if err != nil {
			return err
		}
		if profile.Solver == string(api.SolverPowerDNS) {
			wanted = append(wanted, row.Records.V...)
		}
	}
	values := valuesByName(wanted)
	for _, name := range names {
		if err := s.options.Zone.SetChallenge(ctx, name, values[name]); err != nil {
			return fmt.Errorf("write the challenge at %s: %w", name, err)
		}
	}
	return nil
}

type cleanupJob struct {
	Names []string `json:"names"`
}

// dropRecords takes an order's records from its row, and has them taken from the zone.
func (s *Service) dropRecords(ctx context.Context, tx *actions.Tx, row *certificate) error {
	names := slices.Sorted(maps.Keys(valuesByName(row.Records.V)))
	row.Records.V, row.SolvingSince, row.Paused = nil, 0, false
	if len(names) == 0 {
		return nil
	}
	profile, err := s.profileOf(ctx, tx, row.Profile)
	if err != nil || profile.Solver != string(api.SolverPowerDNS) {
		return err
	}
	return s.cleanups.Enqueue(ctx, tx, jobs.Job[cleanupJob]{Payload: cleanupJob{names}, UserID: row.UserID})
}

func (s *Service) runCleanup(ctx context.Context, batch []jobs.Job[cleanupJob]) error {
	if s.options.Zone == nil {
		return fmt.Errorf("the configuration has no dns section, so %v cannot be removed", batch[0].Payload.Names)
	}
	return s.syncZone(ctx, batch[0].Payload.Names)
}

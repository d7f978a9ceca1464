package dns

import (
	"context"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/reconcile"
	"accountserver/api"
	"accountserver/backend"
)

func (s *Service) reconcile(ctx context.Context, _ *actions.Call, _ *api.Empty) (actions.Change[api.DNSReconcileReply], error) {
	if s.options.Zone == nil {
		return nil, errNotConfigured
	}
	sets, err := s.options.Zone.All(ctx)
	if err != nil {
		return nil, s.unavailable(err)
	}
	report, names, err := s.compare(ctx, byName(sets))
	return reconcile.Repair(s.queue, report, reconcile.Stale{lane: names}), err
}

func (s *Service) findStale(ctx context.Context) (reconcile.Stale, error) {
	sets, err := s.options.Zone.All(ctx)
	if err != nil {
		return nil, err
	}
	_, names, err := s.compare(ctx, byName(sets))
	return reconcile.Stale{lane: names}, err
}

// compare returns the names that a job should look at. It writes nothing itself,
// so it cannot undo a change that was made while it ran.
func (s *Service) compare(ctx context.Context, zone setsByName) (report api.DNSReconcileReply, stale []string, err error) {
	wanted, err := s.allWanted(ctx)
	if err != nil {
		return report, nil, err
	}
	rows, err := s.pipeline.Read().DNSNames().List(ctx, backend.DNSNameFilter{}, backend.Span{})
	if err != nil {
		return report, nil, err
	}
	known := knownNames{}
	for _, row := range rows {
		if known[row.Name] = row; wanted[row.Name] == nil && !isChallenge(row.Name) {
			wanted[row.Name] = nil
		}
	}
	plans := s.planWithCopies(wanted, wanted, zone, known)
	report.Examined = len(plans)
	for _, p := range plans {
		if !p.upToDate() {
			stale = append(stale, p.result.Name)
		}
		if len(p.changes) == 0 && p.result.LastError == "" {
			continue
		}
		if report.Drifted++; len(report.Names) < reconcile.MaxDriftShown {
			report.Names = append(report.Names, p.drift())
		}
	}
	return report, stale, nil
}

func (p *plan) drift() api.DNSDrift {
	drift := api.DNSDrift{Name: p.result.Name, Error: p.result.LastError}
	for _, set := range p.changes {
		if len(set.Records) == 0 {
			drift.Remove = append(drift.Remove, set.Type)
		} else {
			drift.Write = append(drift.Write, set.Type)
		}
	}
	return drift
}

func (s *Service) allWanted(ctx context.Context) (setsByName, error) {
	wanted := setsByName{}
	err := reconcile.EachResource(ctx, s.pipeline.Read(), accountserver.ResourceDNS, func(r *backend.OwnedResource) error {
		wanted[r.Name] = setsOf(&r.Resource)
		return nil
	})
	return wanted, err
}

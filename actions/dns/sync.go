package dns

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/reconcile"
	"accountserver/backend"
)

const (
	// lane is the one lane of the jobs.
	lane = "zone"
	// maxRequestBytes is below the 2 MiB that PowerDNS takes by default.
	maxRequestBytes = 1_900_000
)

func (s *Service) enqueueChanges(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	if !hasNames(before) && !hasNames(after) {
		return nil
	}
	var names []string
	for _, change := range backend.ResourceChanges(before, after) {
		if !backend.Same(setsOf(change.Before), setsOf(change.After)) {
			// The two differ for a resource that was renamed.
			names = append(names, slices.Compact([]string{cmp.Or(change.Before, change.After).Name, cmp.Or(change.After, change.Before).Name})...)
		}
	}
	return s.queue.Add(ctx, tx, cmp.Or(after, before).ID, reconcile.Stale{lane: names})
}

func hasNames(account *backend.Account) bool {
	return account != nil && slices.ContainsFunc(account.Resources, func(r backend.Resource) bool { return r.Type == accountserver.ResourceDNS })
}

// sync fails only for what concerns the whole zone. What is wrong with one name
// goes to its row, and the reconciler tries it again.
func (s *Service) sync(ctx context.Context, _ string, names []string) error {
	wanted, err := s.wantedAt(ctx, names)
	if err != nil {
		return err
	}
	s.publishing.Lock()
	defer s.publishing.Unlock()
	// Only the whole zone shows disabled records, with every back end of PowerDNS.
	sets, err := s.options.Zone.All(ctx)
	if err != nil {
		return s.fail(ctx, names, wanted, err)
	}
	zone, changed := byName(sets), make(setsByName, len(names))
	for _, name := range names {
		changed[name] = wanted[name]
	}
	known, err := s.loadAround(ctx, s.pipeline.Read(), changed, zone)
	if err != nil {
		return err
	}
	plans := slices.DeleteFunc(s.planWithCopies(changed, changed, zone, known), (*plan).upToDate)
	for len(plans) > 0 {
		count, size := 1, plans[0].size()
		for ; count < len(plans) && size+plans[count].size() <= maxRequestBytes; count++ {
			size += plans[count].size()
		}
		if err := s.publish(ctx, plans[:count]); err != nil {
			var left []string
			for _, p := range plans {
				left = append(left, p.was.Name)
			}
			return s.fail(ctx, left, wanted, err)
		}
		plans = plans[count:]
	}
	return nil
}

// wantedAt reads each owner once. A store that does not answer is an error,
// never a name that has gone.
func (s *Service) wantedAt(ctx context.Context, names []string) (setsByName, error) {
	wanted, accounts := setsByName{}, s.pipeline.Read().Accounts()
	for _, name := range names {
		if wanted[name] != nil {
			continue
		}
		var owner *backend.Account
		id, err := accounts.Holder(ctx, backend.ResourceName(accountserver.ResourceDNS, name))
		if err == nil {
			owner, err = accounts.ByID(ctx, id)
		}
		if errors.Is(err, backend.ErrNotFound) {
			continue
		}
		if err != nil {
			return nil, err
		}
		for i := range owner.Resources {
			if sets := setsOf(&owner.Resources[i]); sets != nil {
				wanted[sets[0].Name] = sets
			}
		}
	}
	return wanted, nil
}

// publish notes what will be ours, writes it, and notes how that went.
func (s *Service) publish(ctx context.Context, plans []*plan) error {
	if len(plans) == 0 {
		return nil
	}
	changing := slices.DeleteFunc(slices.Clone(plans), func(p *plan) bool { return len(p.changes) == 0 })
	if len(changing) > 0 {
		err := s.pipeline.Housekeep(ctx, func(ctx context.Context, tx *actions.Tx) error {
			for _, p := range changing {
				if err := tx.DNSNames().Put(ctx, new(p.pendingRow())); err != nil {
					return err
				}
			}
			return nil
		})
		if err == nil {
			err = s.write(ctx, changing)
		}
		if err != nil {
			return err
		}
	}
	for _, p := range plans {
		if p.result.LastError != "" {
			s.pipeline.Log.Warn("a DNS name was not published", "name", p.result.Name, "error", p.result.LastError)
		}
	}
	return s.pipeline.Housekeep(ctx, func(ctx context.Context, tx *actions.Tx) (err error) {
		for _, p := range plans {
			if p.gone {
				_, err = tx.DNSNames().Delete(ctx, backend.DNSNameFilter{Names: []string{p.result.Name}})
			} else {
				err = tx.DNSNames().Put(ctx, &p.result)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// write splits a refused request in two, again and again, until it has found the
// names at fault.
func (s *Service) write(ctx context.Context, plans []*plan) error {
	var changes []RecordSet
	for _, p := range plans {
		changes = append(changes, p.changes...)
	}
	err := s.options.Zone.Write(ctx, changes)
	if !errors.Is(err, ErrRefused) {
		return err
	}
	if p := plans[0]; len(plans) == 1 {
		p.result.Types, p.result.Copied, p.result.LastError, p.gone = p.was.Types, p.pendingRow().Copied, publicText(err), false
		return nil
	}
	if err := s.write(ctx, plans[:len(plans)/2]); err != nil {
		return err
	}
	return s.write(ctx, plans[len(plans)/2:])
}

// fail shows the cause on the resources that wait, and returns it.
func (s *Service) fail(ctx context.Context, names []string, wanted setsByName, cause error) error {
	return errors.Join(cause, s.pipeline.Housekeep(ctx, func(ctx context.Context, tx *actions.Tx) error {
		known, err := loadNames(ctx, tx, names)
		for _, name := range names {
			row := backend.DNSName{Name: name, Types: known[name].Types, Digest: digest(wanted[name]), LastError: publicText(cause)}
			if err == nil && wanted[name] != nil && !backend.Same(row, known[name]) {
				err = tx.DNSNames().Put(ctx, &row)
			}
		}
		return err
	}))
}

// publicText is what an owner may read of an error: no address of ours.
func publicText(err error) string {
	switch {
	case errors.Is(err, ErrUnreachable):
		return ErrUnreachable.Error()
	case errors.Is(err, backend.ErrUnavailable):
		return backend.ErrUnavailable.Error()
	}
	return strings.ToValidUTF8(err.Error(), "")
}

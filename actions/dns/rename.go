package dns

import (
	"context"
	"errors"
	"slices"

	"accountserver/actions"
	"accountserver/backend"
	"accountserver/validators"
)

// keepSubdomain gives a renamed user, as its label, the one that its old name gave.
func (s *Service) keepSubdomain(_ context.Context, _ *actions.Tx, before, after *backend.Account) error {
	if actions.Renamed(before, after) && before.DNSLabel == "" && after.DNSLabel == "" && !s.isReserved(s.domainOf(before)) {
		after.DNSLabel = validators.UserLabel(before.Name)
	}
	return nil
}

// checkDerivedLabel refuses a user a name whose derived label another has kept. The hold
// on the name does that too, but an export carries only the label. A name that is its own
// label needs no check here, since the pipeline holds labels as names.
func checkDerivedLabel(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	if before != nil || after.DNSLabel != "" {
		return nil
	}
	label := validators.UserLabel(after.Name)
	if label == after.Name {
		return nil
	}
	hold, err := tx.Holds().Get(ctx, backend.HoldFilter{Name: new(actions.HoldDigest(backend.Name{Space: backend.SpaceUser, Value: label}))})
	if errors.Is(err, backend.ErrNotFound) || err == nil && hold.Owner != "" {
		// A hold with an owner is on a label that nobody has any more.
		return nil
	} else if err != nil {
		return err
	}
	return actions.ConflictOver(backend.Name{Space: backend.SpaceUser, Value: after.Name}, "the user name %s is taken: a renamed user has its subdomain", after.Name)
}

func checkRenamed(name actions.Field, r *backend.Resource) {
	for _, record := range r.Settings.DNS.Records {
		if record.Type == "CNAME" && slices.Contains(record.Values, r.Name) {
			name.Fault("must not be the name that its CNAME points to")
		}
	}
}

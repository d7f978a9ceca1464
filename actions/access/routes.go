package access

import (
	"context"
	"maps"
	"slices"
	"strings"

	"accountserver/actions"
	"accountserver/backend"
	"accountserver/validators"
)

const (
	// routesIndexed is the setting that says that the routes of all lists are stored.
	routesIndexed = "mail_routes_indexed"
	listsPerBatch = 200
)

// routeTargets returns the addresses to which a resource sends its mail on.
func routeTargets(r *backend.Resource) []string {
	switch mailbox, list := r.Settings.Email, r.Settings.List; {
	case mailbox != nil:
		return mailbox.ForwardTo
	case list != nil:
		return slices.Concat(list.Admins, list.Members)
	}
	return nil
}

// routesByAddress has an entry for each mail address of an account, which may be
// nil: the addresses to which its mail goes on, as they are stored in routes.
func routesByAddress(account *backend.Account) map[string][]string {
	if account == nil {
		return nil
	}
	routes := map[string][]string{}
	for i := range account.Resources {
		targets := baseAddresses(routeTargets(&account.Resources[i]))
		for _, name := range account.Resources[i].Names() {
			if name.Space == backend.SpaceMail {
				routes[name.Value] = targets
			}
		}
	}
	for _, r := range account.Resources {
		if r.Settings.List == nil {
			continue
		}
		for _, further := range validators.ListAddresses(r.Name) {
			// A mailbox of that name may be older than the list's claim to it.
			if _, taken := routes[further]; !taken {
				routes[further] = baseAddresses(r.Settings.List.Admins)
			}
		}
	}
	return routes
}

func baseAddresses(addresses []string) (bases []string) {
	for _, address := range addresses {
		bases = append(bases, validators.BaseAddress(address))
	}
	slices.Sort(bases)
	return slices.Compact(bases)
}

// keepRoutes keeps the table of routes in step with an account's resources.
func keepRoutes(ctx context.Context, tx *actions.Tx, before, after *backend.Account) error {
	had, has := routesByAddress(before), routesByAddress(after)
	for _, routes := range []map[string][]string{had, has} {
		for _, source := range slices.Sorted(maps.Keys(routes)) {
			if !slices.Equal(had[source], has[source]) {
				if err := storeRoutes(ctx, tx, source, has[source]); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func storeRoutes(ctx context.Context, tx *actions.Tx, source string, targets []string) error {
	_, err := tx.MailRoutes().Delete(ctx, backend.MailRouteFilter{Source: &source})
	for _, target := range targets {
		if err == nil {
			_, domain, _ := strings.Cut(target, "@")
			err = tx.MailRoutes().Insert(ctx, &backend.MailRoute{Source: source, Target: target, TargetDomain: domain})
		}
	}
	return err
}

// indexLists stores the routes of the lists that were made before there were routes.
// It does nothing once it has been through them all.
func (s *Service) indexLists(ctx context.Context) error {
	if done, err := s.pipeline.Read().Settings().Count(ctx, backend.SettingFilter{Name: new(routesIndexed)}); done > 0 || err != nil {
		return err
	}
	for query := (backend.ResourceQuery{Type: "list", Limit: listsPerBatch}); ; {
		lists, err := s.pipeline.Read().Accounts().SearchResources(ctx, query)
		if err != nil {
			return err
		}
		last := len(lists) < listsPerBatch
		err = s.pipeline.Housekeep(ctx, func(ctx context.Context, tx *actions.Tx) error {
			for _, list := range lists {
				// The list is read again, since it may have changed since the search.
				owner, err := backend.OrNil(tx.Accounts().ByResource(ctx, list.ID))
				for _, source := range append(validators.ListAddresses(list.Name), list.Name) {
					if err == nil && owner != nil {
						err = storeRoutes(ctx, tx, source, routesByAddress(owner)[source])
					}
				}
				if err != nil {
					return err
				}
			}
			if !last {
				return nil
			}
			return tx.Settings().Put(ctx, &backend.Setting{Name: routesIndexed})
		})
		if err != nil || last {
			return err
		}
		query.AfterName, query.AfterType = lists[len(lists)-1].Name, "list"
	}
}

// tryIndexLists lets the server start while a directory is down. The timer tries again.
func (s *Service) tryIndexLists(ctx context.Context) error {
	if err := s.indexLists(ctx); err != nil {
		s.pipeline.Log.Warn("the mailing lists could not be indexed yet", "error", err)
	}
	return nil
}

package access

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/backend"
	"accountserver/validators"
)

// maxWalkSteps bounds the addresses and users that one walk looks at. It leaves
// room for a user with as many aliases and lists as one can have.
const maxWalkSteps = 20_000

var (
	// errSkipMail, from a walk's visit, leaves out the users whose mail this one receives.
	errSkipMail   = errors.New("skip this user's mail")
	errWalkTooFar = accountserver.CodeForbidden.Errorf("this touches the mail of too many users to judge, so it needs an administrator of the whole server")
	errSenderMail = accountserver.CodeForbidden.Errorf("this would give the caller the bounces of the server's own mail, so it needs an administrator of the whole server")
)

// mailWalk finds the users whom someone could take over by reading mail. Whoever
// receives a user's contact address can reset that user's password, and then reads
// that user's mail too. The walk visits each user once, so circles do no harm.
type mailWalk struct {
	caller *actions.Caller
	call   *actions.Call
	tables backend.Tables
	// visit judges a user. byMail is false for the user that the walk began with.
	visit func(user *backend.Account, byMail bool) error

	visited map[string]bool
	// passed is the users who did not bind, each with the tenant that it did not bind.
	passed map[[2]string]bool
	steps  int
}

func newMailWalk(c *actions.Call, tables backend.Tables, visit func(*backend.Account, bool) error) *mailWalk {
	return &mailWalk{caller: c.Caller, call: c, tables: tables, visit: visit, visited: map[string]bool{}, passed: map[[2]string]bool{}}
}

// fromUser visits a user, and everyone whom its mail can reset.
func (w *mailWalk) fromUser(ctx context.Context, account *backend.Account, byMail bool) error {
	if w.visited[account.ID] {
		return nil
	}
	w.visited[account.ID] = true
	if err := w.visit(account, byMail); errors.Is(err, errSkipMail) {
		return nil
	} else if err != nil {
		return err
	}
	return w.fromAddresses(ctx, mailAddresses(account), account.Tenant)
}

// fromAddresses visits everyone whom the mail to these addresses can reset. tenant
// is the one that already receives them.
func (w *mailWalk) fromAddresses(ctx context.Context, addresses []string, tenant string) error {
	users, err := w.usersReaching(ctx, addresses)
	for _, user := range users {
		switch {
		case err != nil:
			return err
		case w.binds(user, tenant):
			err = w.fromUser(ctx, user, true)
		case !w.passed[[2]string{user.ID, tenant}]:
			// This user does not count, but one whose mail it receives may.
			w.passed[[2]string{user.ID, tenant}] = true
			err = w.fromAddresses(ctx, mailAddresses(user), tenant)
		}
	}
	return err
}

// binds reports whether a user's choice of a contact address holds a caller back in
// the tenant that receives it. One tenant cannot tie the hands of another's own
// administrators in that way: it has chosen to trust them.
func (w *mailWalk) binds(user *backend.Account, receivingTenant string) bool {
	return user.Tenant == "" || receivingTenant == "" || user.Tenant == receivingTenant ||
		w.caller.Can(w.call.Descriptor.Access.Permission, user.Tenant)
}

// usersReaching is the one answer to "whose mail ends up at these addresses?". It
// returns the users whose contact address, verified or not, is one of them, or leads
// to one through a sub-address or any number of routes.
func (w *mailWalk) usersReaching(ctx context.Context, addresses []string) (users []*backend.Account, err error) {
	seen := map[string]bool{}
	for len(addresses) > 0 {
		address := addresses[0]
		if addresses = addresses[1:]; seen[address] {
			continue
		}
		seen[address] = true
		if w.call.Rules.IsSender(address) && !w.caller.IsAdmin() {
			return nil, errSenderMail
		}
		contacts, err := w.usersWithContact(ctx, address)
		if err != nil {
			return nil, err
		}
		sources, err := SourcesOf(ctx, w.tables, address)
		if err != nil {
			return nil, err
		}
		if domain, wholeDomain := strings.CutPrefix(address, "@"); wholeDomain {
			caught, err := caughtTargets(ctx, w.tables, domain)
			if err != nil {
				return nil, err
			}
			sources = append(sources, caught...)
		}
		if w.steps += 1 + len(contacts); w.steps > maxWalkSteps {
			return nil, errWalkTooFar
		}
		users, addresses = append(users, contacts...), append(addresses, sources...)
	}
	return users, nil
}

// usersWithContact takes an address with its sub-addresses, or "@DOMAIN" for the
// addresses that a catch-all gets.
func (w *mailWalk) usersWithContact(ctx context.Context, address string) ([]*backend.Account, error) {
	local, domain, _ := strings.Cut(address, "@")
	if local == "" {
		return w.usersUnderCatchAll(ctx, domain)
	}
	exact, err := w.tables.Accounts().Search(ctx, backend.AccountQuery{Email: address, Limit: maxWalkSteps})
	if err != nil {
		return nil, err
	}
	extended, err := w.tables.Accounts().Search(ctx, backend.AccountQuery{EmailPattern: local + "+*@" + domain, Limit: maxWalkSteps})
	return append(exact, extended...), err
}

func (w *mailWalk) usersUnderCatchAll(ctx context.Context, domain string) (caught []*backend.Account, err error) {
	if sender := w.call.Rules.Sender(); strings.HasSuffix(sender, "@"+domain) && !w.caller.IsAdmin() {
		if held, err := hasHolder(ctx, w.tables, sender); err != nil || !held {
			return nil, cmp.Or[error](err, errSenderMail)
		}
	}
	users, err := w.tables.Accounts().Search(ctx, backend.AccountQuery{EmailPattern: "*@" + domain, Limit: maxWalkSteps})
	if err != nil {
		return nil, err
	}
	if len(users) == maxWalkSteps {
		return nil, errWalkTooFar
	}
	for _, user := range users {
		if held, err := hasHolder(ctx, w.tables, validators.BaseAddress(user.Email)); err != nil {
			return nil, err
		} else if !held {
			caught = append(caught, user)
		}
	}
	return caught, nil
}

// hasHolder reports whether an address is a mailbox, an alias, a list or the source of a route.
func hasHolder(ctx context.Context, tables backend.Tables, address string) (bool, error) {
	address, err := repeatedAddress(ctx, tables, address)
	if err != nil {
		return false, err
	}
	if _, err := tables.Accounts().Holder(ctx, backend.Name{Space: backend.SpaceMail, Value: address}); !errors.Is(err, backend.ErrNotFound) {
		return err == nil, err
	}
	routes, err := tables.MailRoutes().List(ctx, backend.MailRouteFilter{Source: &address}, backend.Span{Limit: 1})
	return len(routes) > 0, err
}

// SourcesOf returns the addresses whose mail is routed to an address in one step.
func SourcesOf(ctx context.Context, tables backend.Tables, address string) (sources []string, err error) {
	local, domain, _ := strings.Cut(address, "@")
	routes, err := tables.MailRoutes().List(ctx, backend.MailRouteFilter{Targets: []string{address, "@" + domain}}, backend.Span{Limit: maxWalkSteps})
	for _, route := range routes {
		if route.Target == "@"+domain {
			route.Source = local + route.Source
		}
		sources = append(sources, route.Source)
	}
	return sources, err
}

// mailAddresses lists the addresses of an account's mailboxes, aliases and lists. A
// list's owner counts as receiving it, since it chooses who does.
func mailAddresses(account *backend.Account) (addresses []string) {
	for _, name := range account.Names() {
		if name.Space == backend.SpaceMail {
			addresses = append(addresses, name.Value)
		}
	}
	for i := 0; account != nil && i < len(account.Resources); i++ {
		if r := &account.Resources[i]; r.Settings.List != nil {
			addresses = append(addresses, validators.ListAddresses(r.Name)...)
		}
	}
	return addresses
}

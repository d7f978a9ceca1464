package ldap

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	goldap "github.com/go-ldap/ldap/v3"
	"golang.org/x/net/idna"

	"accountserver"
	"accountserver/backend"
	"accountserver/internal/secrets"
)

// directory reads and writes the users' entries below ou=People.
type directory struct {
	client  *Client
	people  string
	keyring *secrets.Keyring
	fold    func(string) string
	now     func() time.Time
	// knowsSSHKeys says that the schema has OpenSSH's class, which no stock one does.
	knowsSSHKeys atomic.Bool
	walks        walks
	// findings holds a finding by its question.
	findings sync.Map
}

func (d *directory) entries(ctx context.Context, filter string, attributes []string) ([]*Entry, error) {
	return d.client.search(ctx, d.people, goldap.ScopeWholeSubtree, allOf(filter, anyUser), attributes)
}

func (d *directory) users(ctx context.Context, filter string) ([]*user, error) {
	entries, err := d.checkedEntries(ctx, filter)
	if err != nil {
		return nil, err
	}
	var users []*user
	for _, entry := range entries {
		u, err := d.decode(entry)
		if err != nil {
			return nil, err
		}
		if !u.record.Deleted {
			users = append(users, u)
		}
	}
	return users, nil
}

// accounts implements backend.Accounts. An LDAP filter only narrows the candidates.
// Whether one matches is decided here, on the decoded account, because the
// directory compares text by other rules and knows nothing of a draft's edits.
type accounts struct {
	*directory
	// draft is nil outside a transaction.
	draft *draft
}

// find returns the users that match, in the order of their names.
func (s accounts) find(ctx context.Context, filter string, matches func(*user) bool) (found []*user, err error) {
	if s.draft == nil {
		found, err = s.users(ctx, filter)
	} else {
		found, err = s.draft.candidates(ctx, filter)
	}
	found = slices.DeleteFunc(found, func(u *user) bool { return !matches(u) })
	slices.SortFunc(found, func(a, b *user) int { return strings.Compare(a.account.Name, b.account.Name) })
	return found, err
}

func (s accounts) one(ctx context.Context, filter string, matches func(*backend.Account) bool) (*user, error) {
	found, err := s.find(ctx, filter, func(u *user) bool { return matches(u.account) })
	switch {
	case err != nil:
		return nil, err
	case len(found) == 0:
		return nil, backend.ErrNotFound
	case len(found) > 1:
		// The message leaves out the DNs, which not every caller may see.
		return nil, accountserver.CodeConflict.Errorf("several LDAP entries claim to be this user: rename or remove all but one")
	}
	return found[0], nil
}

// accountOf returns the user's account for the caller to keep and change. In a
// transaction that is a copy, since the draft keeps the original.
func (s accounts) accountOf(u *user, err error) (*backend.Account, error) {
	if err != nil {
		return nil, err
	}
	if s.draft != nil {
		return u.account.Clone(), nil
	}
	return u.account, nil
}

func (s accounts) ByID(ctx context.Context, id string) (*backend.Account, error) {
	filter := anyOf(hasKey(keyID, id), equals(attrUUID, id))
	return s.accountOf(s.one(ctx, filter, func(a *backend.Account) bool { return a.ID == id }))
}

func (s accounts) ByName(ctx context.Context, name string) (*backend.Account, error) {
	return s.accountOf(s.named(ctx, name))
}

func (s accounts) named(ctx context.Context, name string) (*user, error) {
	return s.one(ctx, nameFilter(name), func(a *backend.Account) bool { return a.Name == name })
}

func (s accounts) ByResource(ctx context.Context, resourceID string) (*backend.Account, error) {
	return s.accountOf(s.one(ctx, hasKey(keyResource, resourceID), func(a *backend.Account) bool { return a.Resource(resourceID) != nil }))
}

// nameFilter allows for an entry that has the domain of its name in Unicode.
func nameFilter(name string) string {
	if local, domain, _ := strings.Cut(name, "@"); strings.Contains(domain, "xn--") {
		if readable, err := idna.ToUnicode(domain); err == nil {
			return anyOf(equals(attrName, name), equals(attrName, local+"@"+readable))
		}
	}
	return equals(attrName, name)
}

func holderFilter(name backend.Name) string {
	switch name.Space {
	case backend.SpaceUser:
		return nameFilter(name.Value)
	case backend.SpaceUID:
		return equals(attrNumber, name.Value)
	case backend.SpaceSSHKey:
		// An entry that was never saved cannot be found by a fingerprint.
		return anyOf(hasKey(string(name.Space), name.Value), allOf("("+attrSSHKey+"=*)", lacking(attrKeys)))
	case backend.SpaceContact:
		return anyOf(equals(attrMail, name.Value), hasKey(string(name.Space), name.Value))
	}
	return hasKey(string(name.Space), name.Value)
}

func (s accounts) holders(ctx context.Context, name backend.Name) ([]*user, error) {
	return s.find(ctx, holderFilter(name), func(u *user) bool {
		// Other programs know a user by each of its uid values.
		return slices.Contains(u.account.Names(), name) || name.Space == backend.SpaceUser &&
			slices.ContainsFunc(u.Values[attrName], func(value string) bool { return s.fold(value) == name.Value })
	})
}

func (s accounts) Holder(ctx context.Context, name backend.Name) (string, error) {
	// A change asks who has a username in order to take it. If it must wait for the
	// semaphore, it had better learn that before it searches.
	if s.draft != nil && name.Space == backend.SpaceUser {
		if err := s.draft.acquireSemaphore(); err != nil {
			return "", err
		}
	}
	found, err := s.holders(ctx, name)
	if err != nil {
		return "", err
	}
	if len(found) == 0 {
		return "", backend.ErrNotFound
	}
	return found[0].account.ID, nil
}

func (s accounts) Save(ctx context.Context, before, after *backend.Account) error {
	if s.draft == nil {
		return errors.New("accounts are saved only inside Update")
	}
	if err := s.draft.acquireSemaphore(); err != nil {
		return err
	}
	var stored *user
	if before != nil {
		var err error
		stored, err = s.named(ctx, before.Name)
		if errors.Is(err, backend.ErrNotFound) || err == nil && (stored.account.ID != before.ID || stored.account.Version != before.Version) {
			return backend.ErrStale
		} else if err != nil {
			return err
		}
		if err := s.draft.checkNotStuck(stored); err != nil {
			return err
		}
		if err := stored.checkLock(after); err != nil {
			return err
		}
		if after == nil {
			if err := s.checkNoUserBelow(ctx, stored); err != nil {
				return err
			}
		}
	}
	if err := s.checkNames(ctx, before, after); err != nil {
		return err
	}
	s.draft.put(stored, after)
	return nil
}

// checkNoUserBelow refuses a deletion that would take other users with it, unrecorded.
func (s accounts) checkNoUserBelow(ctx context.Context, u *user) error {
	found, err := s.client.search(ctx, u.DN, goldap.ScopeWholeSubtree, anyUser, nil)
	if hasCode(err, goldap.LDAPResultNoSuchObject) {
		// The user was made by this change, or else the write will find it gone.
		return nil
	}
	if len(found) > 1 {
		return accountserver.CodeConflict.Errorf("another user's LDAP entry is below this one's: move or delete that user first")
	}
	return err
}

// checkNames looks only at the names that are new to the account, since an
// adopted directory may already hold one twice.
func (s accounts) checkNames(ctx context.Context, before, after *backend.Account) error {
	had, has := map[backend.Name]bool{}, map[backend.Name]bool{}
	for _, name := range before.Names() {
		had[name] = true
	}
	for _, name := range after.Names() {
		if has[name] {
			return backend.ErrDuplicate
		}
		if has[name] = true; had[name] {
			continue
		}
		if _, err := s.Holder(ctx, name); err == nil || s.draft.awaitsUndo(name) {
			return backend.ErrDuplicate
		} else if !errors.Is(err, backend.ErrNotFound) {
			return err
		}
	}
	return nil
}

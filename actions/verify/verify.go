// Package verify checks that the stored data keeps the rules that every write
// keeps, and that its sealed secrets open. It changes nothing.
package verify

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"accountserver"
	"accountserver/backend"
	"accountserver/internal/pwhash"
	"accountserver/internal/secrets"
)

const pageSize = 1000

// Report is what a check went through, and what it found.
type Report struct {
	Users, Secrets int
	// Faults are sorted, and name no secret.
	Faults []string
}

type check struct {
	Report
	tables  backend.Tables
	keyring *secrets.Keyring
	// seen has the id of every user, and names who has each unique value.
	seen  map[string]bool
	names map[backend.Name]string
}

// Run checks a store, whose writers may go on. database is the SQL beneath it.
// A part that cannot be read is a fault too, and the others are still checked.
func Run(ctx context.Context, tables backend.Tables, database backend.Inspector, keyring *secrets.Keyring) Report {
	c := &check{tables: tables, keyring: keyring, seen: map[string]bool{}, names: map[backend.Name]string{}}
	if err := c.accounts(ctx); err != nil {
		c.fault("not all accounts can be read: %v", err)
	}
	if err := c.sealedRows(ctx); err != nil {
		c.fault("not all sealed values can be read: %v", err)
	}
	stuck, err := backend.StuckEntries(ctx, tables)
	if err != nil {
		c.fault("the LDAP journal cannot be read: %v", err)
	}
	for _, entry := range stuck {
		c.fault("a change cannot be undone or finished in the LDAP entry %s", entry)
	}
	exists := func(id string) (bool, error) {
		if c.seen[id] {
			return true, nil
		}
		_, err := tables.Accounts().ByID(ctx, id)
		if errors.Is(err, backend.ErrNotFound) {
			return false, nil
		}
		return err == nil, err
	}
	if err := database.Inspect(ctx, exists, func(fault string) { c.fault("%s", fault) }); err != nil {
		c.fault("not all tables can be checked: %v", err)
	}
	slices.Sort(c.Faults)
	return c.Report
}

func (c *check) fault(format string, args ...any) {
	c.Faults = append(c.Faults, fmt.Sprintf(format, args...))
}

// opener names each value that does not open. Its label says whose it is.
func (c *check) opener(about string) func(*secrets.Sealed) error {
	return func(sealed *secrets.Sealed) error {
		c.Secrets++
		if _, err := c.keyring.Reseal(*sealed); err != nil {
			c.fault("%s: %v", about, err)
		}
		return nil
	}
}

func (c *check) sealedRows(ctx context.Context) (err error) {
	for cursor := (backend.SealedCursor{}); !cursor.Done && err == nil; {
		cursor, err = c.tables.VisitSealed(ctx, cursor, c.opener("a secret does not open"))
	}
	return err
}

func (c *check) accounts(ctx context.Context) error {
	for query := (backend.AccountQuery{Limit: pageSize}); ; {
		page, err := c.tables.Accounts().Search(ctx, query)
		if err != nil {
			return err
		}
		for _, a := range page {
			c.Users++
			c.seen[a.ID], query.After = true, a.Name
			for _, fault := range faultsOf(a) {
				c.fault("user %s: %s", a.Name, fault)
			}
			if _, err := secrets.Visit(&a.Credentials, c.opener("user "+a.Name)); err != nil {
				return err
			}
			if err := c.uniqueNames(ctx, a); err != nil {
				return err
			}
		}
		if len(page) < pageSize {
			return nil
		}
	}
}

// uniqueNames finds what a directory, which has no unique indexes, may hold twice.
func (c *check) uniqueNames(ctx context.Context, a *backend.Account) error {
	for _, name := range a.Names() {
		earlier := c.names[name]
		if c.names[name] = a.ID; earlier == "" {
			continue
		}
		// The name may have changed hands since its first holder was read.
		holder, err := c.tables.Accounts().ByID(ctx, earlier)
		if err != nil && !errors.Is(err, backend.ErrNotFound) {
			return err
		}
		if slices.Contains(holder.Names(), name) {
			c.fault("user %s: its %s %s is also that of %s", a.Name, name.Space, name.Value, holder.Name)
		}
	}
	return nil
}

func isOneOf[T interface {
	~string
	Values() []string
}](value T) bool {
	return slices.Contains(value.Values(), string(value))
}

func faultsOf(a *backend.Account) (faults []string) {
	require := func(holds bool, format string, args ...any) {
		if !holds {
			faults = append(faults, fmt.Sprintf(format, args...))
		}
	}
	const unreadable = "unknown"
	disabled, scheme := a.Status == accountserver.UserInactive, pwhash.Scheme(a.PasswordHash)
	require(isOneOf(a.Status), "%q is no status", a.Status)
	require(a.Version > 0, "its version is %d", a.Version)
	require(scheme != unreadable, "its password hash cannot be read, so no password matches")
	require(scheme == unreadable || scheme == a.PasswordScheme, "its password hash is %q, and is listed as %q", scheme, a.PasswordScheme)
	if recovery := a.Credentials.Recovery; recovery != nil {
		require(pwhash.Scheme(recovery.AnswerHash) != unreadable, "the hash of its recovery answer cannot be read")
	}
	for _, r := range a.Resources {
		parent := a.Resource(r.ParentID)
		require(isOneOf(r.Type), "the resource %s has the unknown type %q", r.Name, r.Type)
		require(pwhash.Scheme(r.PasswordHash) != unreadable, "the password hash of the resource %s cannot be read", r.Name)
		require(isOneOf(r.Status), "the resource %s has the unknown status %q", r.Name, r.Status)
		require(!disabled || r.Status == accountserver.ResourceInactive, "it is disabled, but the resource %s is %s", r.Name, r.Status)
		require(disabled || r.ResumeStatus == "", "it is not disabled, but the resource %s waits for it to be enabled", r.Name)
		require(parent != nil || r.ParentID == "" && r.Type != accountserver.ResourceDatabase, "the parent of the resource %s is missing", r.Name)
		require(parent == nil || parent.ParentID == "", "the parent of the resource %s has a parent itself", r.Name)
	}
	return faults
}

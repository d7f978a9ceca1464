package sql

import (
	"context"
	"slices"
	"strings"

	"accountserver/backend"
)

var (
	writtenColumns = slices.Concat(userColumns, searchColumns)
	insertUser     = "INSERT INTO users (" + strings.Join(writtenColumns, ", ") + ") VALUES (" + placeholders(len(writtenColumns)) + ")"
	updateUser     = "UPDATE users SET " + strings.Join(writtenColumns[2:], " = ?, ") + " = ? WHERE id = ? AND version = ?"
	insertResource = "INSERT INTO resources (" + strings.Join(resourceColumns, ", ") + ", user_id) VALUES (" + placeholders(len(resourceColumns)+1) + ")"
)

func (s accounts) Save(ctx context.Context, before, after *backend.Account) error {
	if err := s.saveUser(ctx, before, after); err != nil {
		return err
	}
	if err := s.saveAttributes(ctx, orEmpty(before), orEmpty(after)); err != nil {
		return err
	}
	if err := s.saveSSHKeys(ctx, orEmpty(before), orEmpty(after)); err != nil {
		return err
	}
	return s.saveResources(ctx, orEmpty(before), orEmpty(after))
}

func orEmpty(a *backend.Account) *backend.Account {
	if a == nil {
		return &backend.Account{}
	}
	return a
}

func (s accounts) saveUser(ctx context.Context, before, after *backend.Account) error {
	if before == nil {
		_, err := s.q.exec(ctx, insertUser, userValues(after)...)
		return err
	}
	statement, args := "DELETE FROM users WHERE id = ? AND version = ?", []any{before.ID, before.Version}
	if after != nil {
		statement, args = updateUser, append(userValues(after)[2:], args...)
	}
	n, err := affected(ctx, s.q, statement, args...)
	if err == nil && n == 0 {
		return backend.ErrStale
	}
	if err == nil && after != nil && after.Name != before.Name {
		// An ordinary update leaves the name out, and so does not touch its indexes.
		_, err = s.q.exec(ctx, "UPDATE users SET name = ? WHERE id = ?", after.Name, after.ID)
	}
	return err
}

func (s accounts) saveAttributes(ctx context.Context, before, after *backend.Account) error {
	// only returns the rows of the attributes that of has and other lacks.
	only := func(of, other *backend.Account) (rows [][]any) {
		for name, value := range of.Attributes {
			if same, ok := other.Attributes[name]; !ok || same != value || of.Name != other.Name {
				rows = append(rows, []any{name, value, of.Name})
			}
		}
		return rows
	}
	for _, row := range only(before, after) {
		if _, err := s.q.exec(ctx, "DELETE FROM user_attributes WHERE name = ? AND value = ? AND username = ?", row...); err != nil {
			return err
		}
	}
	return insertRows(ctx, s.q, "INSERT INTO user_attributes (name, value, username) VALUES (?, ?, ?)", only(after, before))
}

func (s accounts) saveSSHKeys(ctx context.Context, before, after *backend.Account) error {
	// apply runs statement for the keys that of has and other lacks.
	apply := func(statement string, of, other *backend.Account) error {
		for _, key := range of.Credentials.SSHKeys {
			if slices.Contains(other.Credentials.SSHKeys, key) {
				continue
			}
			if _, err := s.q.exec(ctx, statement, key.Fingerprint(), of.ID); err != nil {
				return err
			}
		}
		return nil
	}
	if err := apply("DELETE FROM ssh_keys WHERE fingerprint = ? AND owner_id = ?", before, after); err != nil {
		return err
	}
	return apply("INSERT INTO ssh_keys (fingerprint, owner_id) VALUES (?, ?)", after, before)
}

// saveResources removes every old row before it adds a new one, so that an
// address can pass from one resource to another in one change.
func (s accounts) saveResources(ctx context.Context, before, after *backend.Account) error {
	changed := map[string]bool{}
	for _, change := range backend.ResourceChanges(before, after) {
		if change.After != nil {
			changed[change.After.ID] = true
		}
		if change.Before == nil {
			continue
		}
		if _, err := s.q.exec(ctx, "DELETE FROM resources WHERE id = ?", change.Before.ID); err != nil {
			return err
		}
		for _, address := range addressRows(change.Before) {
			if _, err := s.q.exec(ctx, "DELETE FROM mail_addresses WHERE address = ? AND resource_id = ?", address...); err != nil {
				return err
			}
		}
	}
	var resources, addresses [][]any
	for position := range after.Resources {
		switch r := &after.Resources[position]; {
		case changed[r.ID]:
			resources, addresses = append(resources, append(resourceValues(r, position), after.ID)), append(addresses, addressRows(r)...)
		case position >= len(before.Resources) || before.Resources[position].ID != r.ID:
			if _, err := s.q.exec(ctx, "UPDATE resources SET position = ? WHERE id = ?", position, r.ID); err != nil {
				return err
			}
		}
	}
	if err := insertRows(ctx, s.q, insertResource, resources); err != nil {
		return err
	}
	return insertRows(ctx, s.q, "INSERT INTO mail_addresses (address, resource_id) VALUES (?, ?)", addresses)
}

func addressRows(r *backend.Resource) (rows [][]any) {
	for _, name := range r.Names() {
		if name.Space == backend.SpaceMail {
			rows = append(rows, []any{name.Value, r.ID})
		}
	}
	return rows
}

package ldap

import (
	"context"
	"errors"
	"slices"
	"strings"

	goldap "github.com/go-ldap/ldap/v3"

	"accountserver"
	"accountserver/backend"
)

// stuckEntry is an entry whose change the directory will not let be undone or
// finished. Recovery goes on trying. Meanwhile that one user cannot be changed,
// since a later change would build on one that was never committed.
type stuckEntry struct {
	dn, reason string
	// names are the unique values that the entry gets back when it is undone.
	names []backend.Name
}

// refusalReason is "" unless err is the directory's answer to a write.
func refusalReason(err error) string {
	if errors.Is(err, backend.ErrDuplicate) {
		return "a unique value is taken"
	}
	if result, ok := errors.AsType[*goldap.Error](err); ok && answered(err) && !hasCode(err, goldap.LDAPResultBusy, goldap.LDAPResultUnavailable) {
		return reasonOf(result)
	}
	return ""
}

func (old *beforeImage) names() []backend.Name {
	if old == nil {
		return nil
	}
	entry := &Entry{Values: Values{}}
	for _, value := range old.Values[attrRecord] {
		entry.Values[attrRecord] = append(entry.Values[attrRecord], string(value))
	}
	// A record that cannot be read has no account, and so no names.
	r, _ := readRecord(entry)
	return r.Account.Names()
}

// noteStuck keeps the list in the intent, where every node and verify can read it.
func (s *Store) noteStuck(ctx context.Context, tx backend.Tx, intent *backend.Intent, stuck []stuckEntry) error {
	var lines []string
	for _, entry := range stuck {
		lines = append(lines, strings.ReplaceAll(entry.dn+": "+entry.reason, "\n", " "))
	}
	text := strings.Join(lines, "\n")
	if text == intent.Stuck {
		return nil
	}
	if intent.Stuck = text; text != "" {
		s.log.Error("the directory refuses to let a change be undone or finished", "entries", lines)
	}
	return tx.Intents().Update(ctx, intent)
}

func (d *draft) checkNotStuck(u *user) error {
	for _, entry := range d.stuck {
		if entry.dn == u.DN {
			return accountserver.CodeConflict.Errorf("a failed change to this user must be undone first, and the directory refuses that: %s", entry.reason)
		}
	}
	return nil
}

// awaitsUndo reports whether a stuck entry needs the name back.
func (d *draft) awaitsUndo(name backend.Name) bool {
	return slices.ContainsFunc(d.stuck, func(entry stuckEntry) bool { return slices.Contains(entry.names, name) })
}

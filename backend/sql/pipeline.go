package sql

import (
	"context"
	"errors"
	"strconv"

	"accountserver/backend"
)

var (
	auditLayout    = newLayout[backend.AuditEntry, backend.AuditFilter]("audit")
	eventsLayout   = newLayout[backend.Event, backend.EventFilter]("events")
	repliesLayout  = newLayout[backend.Reply, backend.ReplyFilter]("replies")
	holdsLayout    = newLayout[backend.Hold, backend.HoldFilter]("holds")
	settingsLayout = newLayout[backend.Setting, backend.SettingFilter]("settings")
)

func (t tables) Audit() backend.Audit { return audit{auditLayout.on(t.q)} }

func (t tables) Events() backend.Table[backend.Event, backend.EventFilter] {
	return eventsLayout.on(t.q)
}

func (t tables) Replies() backend.Table[backend.Reply, backend.ReplyFilter] {
	return repliesLayout.on(t.q)
}

func (t tables) Holds() backend.Table[backend.Hold, backend.HoldFilter] { return holdsLayout.on(t.q) }

func (t tables) Settings() backend.Table[backend.Setting, backend.SettingFilter] {
	return settingsLayout.on(t.q)
}

type audit struct {
	table[backend.AuditEntry, backend.AuditFilter]
}

// List repeats the conditions of SQLite's partial indexes, which it otherwise does not use.
func (a audit) List(ctx context.Context, filter backend.AuditFilter, span backend.Span) ([]backend.AuditEntry, error) {
	w := a.where(filter)
	if filter.Object != nil && *filter.Object != "" {
		w.add("object <> ''")
	}
	if filter.Outcome != nil && *filter.Outcome != "ok" {
		w.add("outcome <> 'ok'")
	}
	return a.list(ctx, w, span)
}

func (a audit) Forget(ctx context.Context, username string, beforeID int64, most int) (reached int64, err error) {
	const about = " WHERE username = ? AND id < ?"
	last := "SELECT id FROM audit" + about + " ORDER BY id DESC LIMIT 1 OFFSET " + strconv.Itoa(most-1)
	if err := queryRow(ctx, a.q, last, []any{username, beforeID}, &reached); err != nil && !errors.Is(err, backend.ErrNotFound) {
		return 0, err
	}
	_, err = a.q.exec(ctx, "UPDATE audit SET field_values = '[]'"+about+" AND id >= ?", username, beforeID, reached)
	return reached, err
}

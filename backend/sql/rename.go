package sql

import (
	"context"

	"accountserver/backend"
)

var formerNamesLayout = newLayout[backend.FormerName, backend.FormerNameFilter]("former_names", "renamed_at", "name")

func (t tables) FormerNames() backend.Table[backend.FormerName, backend.FormerNameFilter] {
	return formerNamesLayout.on(t.q)
}

// nameCopy is a column that repeats a user's name.
type nameCopy struct {
	table, name string
	// id is the column of the user's id, or "" where rows go by the name alone.
	id string
	// key is the primary key of a table that can hold any number of rows about one user.
	key string
}

// nameCopies leaves out the columns that a topic's own hook keeps, and the events,
// which keep the name of their time.
var nameCopies = []nameCopy{
	{table: "former_names", name: "username", id: "user_id"},
	{table: "group_members", name: "username", id: "user_id"},
	{table: "api_keys", name: "subject_name", id: "subject_id"},
	{table: "grants", name: "subject_name", id: "subject_id"},
	{table: "project_roles", name: "subject_name", id: "subject_id"},
	{table: "ssh_profile_targets", name: "name", id: "user_id"},
	{table: "pki_targets", name: "name", id: "user_id"},
	{table: "last_logins", name: "username"},
	{table: "login_countries", name: "username"},
	{table: "ssh_grants", name: "username", id: "user_id", key: "id"},
	{table: "ssh_certificates", name: "username", id: "user_id", key: "id"},
	{table: "pki_certificates", name: "username", id: "user_id", key: "id"},
	{table: "audit", name: "username", id: "user_id", key: "id"},
	{table: "login_entries", name: "username", key: "username, logged_at, id"},
	{table: "login_devices", name: "username", key: "username, digest"},
}

func (t tables) RenameCopies(ctx context.Context, userID, from, to string, most int) (more bool, err error) {
	for _, c := range nameCopies {
		var w where
		if w.add(c.name+" = ?", from); c.id != "" {
			w.add(c.id+" = ?", userID)
		}
		chosen := w.String()
		if c.key != "" {
			chosen = someRows(t.q, c.table, c.key, w, most)
		}
		changed, err := affected(ctx, t.q, "UPDATE "+c.table+" SET "+c.name+" = ?"+chosen, append([]any{to}, w.args...)...)
		if err != nil {
			return false, err
		}
		more = more || c.key != "" && changed >= int64(most)
	}
	return more, nil
}

package sql

import "accountserver/backend"

var deletionsLayout = newLayout[backend.Deletion, backend.DeletionFilter]("deletions", "due_at", "user_id")

func (t tables) Deletions() backend.Table[backend.Deletion, backend.DeletionFilter] {
	return deletionsLayout.on(t.q)
}

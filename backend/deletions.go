package backend

// DeletionTables holds what users have asked to be done with their own accounts.
type DeletionTables interface {
	// Deletions is ordered by DueAt.
	Deletions() Table[Deletion, DeletionFilter]
}

// Deletion is a user's request that its account be deleted, while the grace lasts.
type Deletion struct {
	UserID    string `db:"user_id" key:"true"`
	CreatedAt Time   `db:"created_at"`
	DueAt     Time   `db:"due_at"`
}

// DeletionFilter chooses requests for deletion.
type DeletionFilter struct {
	UserID *string `db:"user_id"`
	DueBy  *Time   `db:"due_at" op:"<="`
}

package backend

import "context"

// RenameTables holds what follows from giving a user another name.
type RenameTables interface {
	// FormerNames is ordered by RenamedAt.
	FormerNames() Table[FormerName, FormerNameFilter]
	// RenameCopies gives a user's new name to the rows that repeat its old one. In a
	// table that can hold any number of them it changes at most limit, and reports
	// whether more may be left. It fails with ErrDuplicate if the login history has
	// a last login, a device or a country under both names.
	RenameCopies(ctx context.Context, userID, from, to string, limit int) (more bool, err error)
}

// FormerName is a name that a user had before a rename. A Hold keeps it from others.
type FormerName struct {
	Name   string `db:"name" key:"true"`
	UserID string `db:"user_id"`
	// Username is the user's present name.
	Username string `db:"username"`
	// The user had the name from TakenAt, which is 0 for its first, until RenamedAt.
	TakenAt   Time `db:"taken_at"`
	RenamedAt Time `db:"renamed_at"`
}

// FormerNameFilter chooses former names.
type FormerNameFilter struct {
	Name      *string  `db:"name"`
	UserID    *string  `db:"user_id"`
	Usernames []string `db:"username"`
}

package backend

import "context"

// MigrationTables holds what a move between two account stores has yet to do.
type MigrationTables interface {
	// Repairs is ordered by Username.
	Repairs() Table[Repair, RepairFilter]
}

// StoreName names a place where accounts are kept.
type StoreName string

// The account stores.
const (
	StoreSQL  StoreName = "sql"
	StoreLDAP StoreName = "ldap"
)

// Repair says that one store is out of date for a name. While it exists, the
// other store alone says who has that name, or that nobody does.
type Repair struct {
	Username string    `db:"username" key:"true"`
	Behind   StoreName `db:"behind"`
	// Replaces is the id of the user whom the repair may overwrite or remove.
	Replaces  string `db:"replaces"`
	CreatedAt Time   `db:"created_at"`
	RetryAt   Time   `db:"retry_at"`
	Failures  int64  `db:"failures"`
	LastError string `db:"last_error"`
}

// RepairFilter chooses repairs.
type RepairFilter struct {
	Username *string    `db:"username"`
	After    *string    `db:"username" op:">"`
	Behind   *StoreName `db:"behind"`
	DueBy    *Time      `db:"retry_at" op:"<="`
	DueAfter *Time      `db:"retry_at" op:">"`
}

// Mover is a Store that keeps every account in two stores. Its methods take the
// tables and transactions that it handed out itself.
type Mover interface {
	// Sides returns the accounts of each store as they are, out of date or not.
	Sides(of Tables) (from, to Accounts)
	// Source returns the store that the user of this name is read from.
	Source(ctx context.Context, of Tables, name string) (StoreName, error)
	// Queue stores a repair, which is tried as soon as tx has committed.
	Queue(ctx context.Context, tx Tx, repair Repair) error
	// Repair tries the stored repairs that are due.
	Repair(ctx context.Context) error
}

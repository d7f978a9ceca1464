package backend

// ManagedTables holds what accountctl apply remembers between its runs.
type ManagedTables interface {
	// ManagedObjects is ordered by ID.
	ManagedObjects() Table[ManagedObject, ManagedObjectFilter]
}

// ManagedObject says that a file declares an object. Keeper, File and Object are unique together.
type ManagedObject struct {
	ID string `db:"id" key:"true"`
	// Keeper is who may read and change the row.
	Keeper string `db:"keeper"`
	File   string `db:"file"`
	Object string `db:"object"`
	Made   bool   `db:"made"`
}

// ManagedObjectFilter chooses managed objects.
type ManagedObjectFilter struct {
	After  *string `db:"id" op:">"`
	Keeper *string `db:"keeper"`
	File   *string `db:"file"`
	Object *string `db:"object"`
}

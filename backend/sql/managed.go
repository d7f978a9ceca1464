package sql

import "accountserver/backend"

var managedObjectsLayout = newLayout[backend.ManagedObject, backend.ManagedObjectFilter]("managed_objects")

func (t tables) ManagedObjects() backend.Table[backend.ManagedObject, backend.ManagedObjectFilter] {
	return managedObjectsLayout.on(t.q)
}

package sql

import "accountserver/backend"

var repairsLayout = newLayout[backend.Repair, backend.RepairFilter]("migration_repairs")

func (t tables) Repairs() backend.Table[backend.Repair, backend.RepairFilter] {
	return repairsLayout.on(t.q)
}

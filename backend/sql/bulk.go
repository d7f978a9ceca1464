package sql

import "accountserver/backend"

var bulksLayout = newLayout[backend.Bulk, backend.BulkFilter]("bulks")

func (t tables) Bulks() backend.Table[backend.Bulk, backend.BulkFilter] { return bulksLayout.on(t.q) }

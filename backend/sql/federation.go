package sql

import "accountserver/backend"

var (
	identitiesLayout      = newLayout[backend.Identity, backend.IdentityFilter]("federated_identities")
	spentAssertionsLayout = newLayout[backend.SpentAssertion, backend.SpentAssertionFilter]("spent_assertions")
)

func (t tables) Identities() backend.Table[backend.Identity, backend.IdentityFilter] {
	return identitiesLayout.on(t.q)
}

func (t tables) SpentAssertions() backend.Table[backend.SpentAssertion, backend.SpentAssertionFilter] {
	return spentAssertionsLayout.on(t.q)
}

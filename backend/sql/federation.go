package sql

import "accountserver/backend"

var (
	identitiesLayout      = newLayout[backend.Identity, backend.IdentityFilter]("federated_identities")
	spentAssertionsLayout = newLayout[backend.SpentAssertion, backend.SpentAssertionFilter]("spent_assertions")
	unlinkedLayout        = newLayout[backend.UnlinkedIdentity, backend.UnlinkedIdentityFilter]("unlinked_identities")
)

func (t tables) Identities() backend.Table[backend.Identity, backend.IdentityFilter] {
	return identitiesLayout.on(t.q)
}

func (t tables) SpentAssertions() backend.Table[backend.SpentAssertion, backend.SpentAssertionFilter] {
	return spentAssertionsLayout.on(t.q)
}

func (t tables) UnlinkedIdentities() backend.Table[backend.UnlinkedIdentity, backend.UnlinkedIdentityFilter] {
	return unlinkedLayout.on(t.q)
}

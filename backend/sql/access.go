package sql

import "accountserver/backend"

var (
	principalsLayout = newLayout[backend.Principal, backend.PrincipalFilter]("principals", "name")
	apiKeysLayout    = newLayout[backend.APIKey, backend.APIKeyFilter]("api_keys")
	grantsLayout     = newLayout[backend.Grant, backend.GrantFilter]("grants")
)

func (t tables) Principals() backend.Table[backend.Principal, backend.PrincipalFilter] {
	return principalsLayout.on(t.q)
}

func (t tables) APIKeys() backend.Table[backend.APIKey, backend.APIKeyFilter] {
	return apiKeysLayout.on(t.q)
}

func (t tables) Grants() backend.Table[backend.Grant, backend.GrantFilter] {
	return grantsLayout.on(t.q)
}

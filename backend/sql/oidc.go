package sql

import "accountserver/backend"

var (
	oidcClientsLayout = newLayout[backend.OIDCClient, backend.OIDCClientFilter]("oidc_clients", "name")
	oidcGrantsLayout  = newLayout[backend.OIDCGrant, backend.OIDCGrantFilter]("oidc_grants", "expires_at")
	oidcUsesLayout    = newLayout[backend.OIDCUse, backend.OIDCUseFilter]("oidc_uses", "client_name")
	oidcKeysLayout    = newLayout[backend.OIDCKey, backend.OIDCKeyFilter]("oidc_keys", "signs_from", "algorithm")
)

func (t tables) OIDCClients() backend.Table[backend.OIDCClient, backend.OIDCClientFilter] {
	return oidcClientsLayout.on(t.q)
}

func (t tables) OIDCGrants() backend.Table[backend.OIDCGrant, backend.OIDCGrantFilter] {
	return oidcGrantsLayout.on(t.q)
}

func (t tables) OIDCUses() backend.Table[backend.OIDCUse, backend.OIDCUseFilter] {
	return oidcUsesLayout.on(t.q)
}

func (t tables) OIDCKeys() backend.Table[backend.OIDCKey, backend.OIDCKeyFilter] {
	return oidcKeysLayout.on(t.q)
}

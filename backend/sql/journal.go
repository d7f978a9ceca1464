package sql

import "accountserver/backend"

var intentsLayout = newLayout[backend.Intent, backend.IntentFilter]("ldap_journal")

func (t tables) Intents() backend.Table[backend.Intent, backend.IntentFilter] {
	return intentsLayout.on(t.q)
}

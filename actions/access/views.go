package access

import (
	"accountserver/api"
	"accountserver/backend"
)

// ViewGroup returns a group as group/get shows it. It checks no permission.
func ViewGroup(g backend.Group) api.Group { return viewGroup(g) }

// ViewGrant returns a grant as permission/list shows it. It checks no permission.
func ViewGrant(g backend.Grant) api.AccessGrant { return viewGrant(g) }

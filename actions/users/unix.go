package users

import (
	"accountserver/actions"
	"accountserver/validators"
)

// primaryGID checks only the number. Who may give which is judged with the groups.
func primaryGID(_ *actions.Call, field actions.Field, gid int64) int64 {
	if gid != 0 {
		field.Check(validators.GID(gid))
	}
	return gid
}

func home(_ *actions.Call, field actions.Field, path string) string {
	return field.Optional(path, validators.Home)
}

func shell(_ *actions.Call, field actions.Field, path string) string {
	return field.Optional(path, validators.Shell)
}

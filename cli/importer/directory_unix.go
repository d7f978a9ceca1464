package importer

import (
	"strconv"
	"strings"

	"accountserver/validators"
)

// isUnixValue reports false for a value that no Unix host could use, such as the
// Windows share in Active Directory's homeDirectory, or a key with options. Its user
// is imported without it.
func (r *reader) isUnixValue(field, value string) bool {
	switch field {
	case "home", "shell":
		if !strings.HasPrefix(trim(value), "/") {
			r.note("A %s that is no Unix path is left out.", field)
			return false
		}
	case "ssh_keys":
		_, _, err := validators.PastedSSHKey(value)
		if err != nil {
			r.note("An SSH key is left out, since it %v.", err)
		}
		return err == nil
	}
	return true
}

// unixIDs is the numbers that a directory's people have.
type unixIDs struct{ uids, primaryGIDs map[int64]bool }

// number gives the groups their GIDs, and returns those that are worth making. A
// directory has many that list nobody, such as one for each user.
func (ids unixIDs) number(r *reader, groups []directoryGroup) (rows []Row) {
	for _, group := range groups {
		gid, _ := strconv.ParseInt(group.gid, 10, 64)
		switch {
		case gid <= 0 || r.Map["gidnumber"] == ignored:
		case !ids.uids[gid]:
			group.Group.GID = gid
		case group.hasMembers:
			r.note("The group on line %d gets a new GID, since its own is a user's UID.", group.Line)
		}
		if group.hasMembers || group.Group.GID != 0 && ids.primaryGIDs[gid] {
			group.Group.Name = group.name()
			rows = append(rows, group.Row)
		}
	}
	return rows
}

package importer

import (
	"cmp"
	"slices"
	"strings"

	"accountserver/api"
)

// directoryGroups knows the groups of a directory, by their DNs as normalDN gives them.
type directoryGroups struct {
	found []directoryGroup
	// rows is those of them that are made.
	rows  []Row
	names map[string]string
	// parents has the groups that list a member: by its DN, or by byLogin and its name.
	parents map[string][]string
}

// byLogin begins the key of a memberUid. No DN begins so.
const byLogin = "="

func (g *directoryGroups) add(r *reader, e *entry) {
	if r.Map["groups"] == ignored {
		return
	}
	dn := normalDN(e.first("dn"))
	g.names[dn] = cmp.Or(commonName(e.first("dn")), e.first("cn"), e.first("ou"))
	members, logins := e.all("member", "uniquemember"), e.all("memberuid")
	for _, member := range members {
		member = normalDN(member)
		g.parents[member] = append(g.parents[member], dn)
	}
	for _, login := range logins {
		g.parents[byLogin+login] = append(g.parents[byLogin+login], dn)
	}
	for _, parent := range e.all("memberof") {
		g.parents[dn] = append(g.parents[dn], g.named(parent))
	}
	group := &api.PortableGroup{}
	group.Description = strings.ToValidUTF8(e.first("description"), "")
	if hasControls(group.Description) {
		group.Description = ""
	}
	g.found = append(g.found, directoryGroup{
		Row: Row{Line: e.line, Group: group}, gid: e.first("gidnumber"), hasMembers: len(members)+len(logins) > 0,
		name: func() string { return r.groupName(dn, g.names[dn]) },
	})
}

// directoryGroup is a group's entry, before it is known whether the group is made.
type directoryGroup struct {
	Row
	gid        string
	hasMembers bool
	// name reserves the group's name.
	name func() string
}

// named returns the key of a group that a memberOf names, whose entry the file may lack.
func (g *directoryGroups) named(text string) string {
	dn := normalDN(text)
	if _, known := g.names[dn]; !known && !notGroups.MatchString(dn) {
		g.names[dn] = commonName(text)
	}
	return dn
}

func (g *directoryGroups) emit(each func(Row) error) error {
	for _, row := range g.rows {
		if err := each(row); err != nil {
			return err
		}
	}
	return nil
}

// join puts a person in its groups, and in the groups that those are in.
func (g *directoryGroups) join(r *reader, row *Row, e *entry) {
	found := slices.Clone(g.parents[normalDN(e.first("dn"))])
	for _, login := range e.all("uid") {
		found = append(found, g.parents[byLogin+login]...)
	}
	if r.Map["memberof"] == "" {
		for _, parent := range e.all("memberof") {
			found = append(found, g.named(parent))
		}
	}
	seen := map[string]bool{}
	for i := 0; i < len(found); i++ {
		if dn := found[i]; !seen[dn] && g.names[dn] != "" {
			seen[dn] = true
			r.join(row, dn, g.names[dn])
			found = append(found, g.parents[dn]...)
		}
	}
}

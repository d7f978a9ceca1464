package importer

import "cmp"

// directoryUsers is any other table of a directory's entries, such as PowerShell's Get-ADUser gives.
var directoryUsers = dialect{
	fits: func(t *table) bool {
		return t.has("objectclass") || t.has("memberof") || t.has("dn") || t.has("distinguishedname")
	},
	fields: map[string]string{"objectclass": ignored, "memberof": ignored, "dn": ignored, "distinguishedname": ignored, "lockedout": "disabled"},
	finish: func(r *reader, row *Row, cell func(string) string) string {
		e := entry{attributes: []attribute{{key: "dn", value: cmp.Or(cell("dn"), cell("distinguishedname"))}, {key: "samaccountname", value: row.User.Name}, {key: "mail", value: row.User.Email}}}
		for _, class := range splitList(cell("objectclass")) {
			e.attributes = append(e.attributes, attribute{key: "objectclass", value: class})
		}
		if kind := e.kind(); kind != kindPerson && (kind != kindOther || cell("objectclass") != "") {
			return kind
		}
		for _, group := range splitValues(cell("memberof")) {
			if name := commonName(group); name != "" && !notGroups.MatchString(normalDN(group)) {
				r.join(row, normalDN(group), name)
			} else if group != "" && name == "" {
				r.unused["memberOf"] = true
			}
		}
		return ""
	},
}

package importer

import (
	"cmp"
	"fmt"
	"hash/crc32"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// groupNames gives each group of a source a name that is valid here, and its own.
type groupNames struct {
	byKey map[string]string
	taken map[string]bool
}

var notInLabel = regexp.MustCompile(`[^a-z0-9._-]+`)

// groupName returns the name of the group that key stands for in the source, where
// it is called name. Two groups never get one name, since the members of the one
// would gain what the other is granted.
func (r *reader) groupName(key, name string) string {
	g := &r.groupNames
	if known, ok := g.byKey[key]; ok {
		return known
	}
	if g.byKey == nil {
		g.byKey, g.taken = map[string]string{}, map[string]bool{}
	}
	plain := strings.Map(func(c rune) rune {
		if unicode.Is(unicode.Mn, c) {
			return -1
		}
		return unicode.ToLower(c)
	}, norm.NFKD.String(name))
	label := strings.Trim(notInLabel.ReplaceAllString(plain, "-"), "._-")
	if label == "" || len(label) > 64 || g.taken[label] {
		label = fmt.Sprintf("%.55s-%08x", cmp.Or(label, "group"), crc32.ChecksumIEEE([]byte(key)))
		r.note("The group %s is named %s here, since its own name is another's or cannot be one.", shown(name), label)
	}
	g.byKey[key], g.taken[label] = label, true
	return label
}

// join puts a row's user in a group, unless --map leaves out what the source calls its groups.
func (r *reader) join(row *Row, key, name string) {
	if r.Map["groups"] == ignored {
		return
	}
	if label := r.groupName(key, name); !slices.Contains(row.User.Groups, label) {
		row.User.Groups = append(row.User.Groups, label)
	}
}

// nameGroups replaces the groups that a row's values gave by their names here.
func (r *reader) nameGroups(row *Row) {
	given := row.User.Groups
	row.User.Groups = nil
	for _, name := range given {
		r.join(row, name, name)
	}
}

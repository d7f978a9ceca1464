package provisioning

import (
	"cmp"
	"context"
	"strings"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"accountserver/backend"
	"accountserver/internal/secrets"
)

// maxNameStem leaves room for a suffix within the 64 characters of a group's name.
const maxNameStem = 55

// freeGroupName makes a group's name of its display name. Grants, hosts and applications
// use that name, so it is plain ASCII, and stays when the display name changes.
func freeGroupName(ctx context.Context, tables backend.Tables, display string) (string, error) {
	stem, whole := nameStem(display)
	name := stem
	if !whole {
		name = stem + "-" + secrets.Digest(display)[:8]
	}
	taken, err := tables.Groups().Any(ctx, backend.GroupFilter{Name: &name})
	if taken {
		name = stem + "-" + secrets.Digest(backend.NewID())[:8]
	}
	return name, err
}

// nameStem returns the Latin letters and digits of a display name without their accents,
// and with a dash between words. whole is false if that leaves out a letter or a digit.
func nameStem(display string) (stem string, whole bool) {
	whole = true
	words := strings.FieldsFunc(strings.Map(func(r rune) rune {
		switch {
		case 'a' <= r && r <= 'z', '0' <= r && r <= '9', r == '_', r == '.':
			return r
		case unicode.Is(unicode.Mn, r):
			return -1
		case unicode.IsLetter(r), unicode.IsDigit(r):
			whole = false
			return -1
		}
		return ' '
	}, norm.NFKD.String(cases.Fold().String(display))), unicode.IsSpace)
	stem = strings.Trim(strings.Join(words, "-"), "._-")
	if len(stem) > maxNameStem {
		stem, whole = strings.TrimRight(stem[:maxNameStem], "._-"), false
	}
	// Unix tools would take a name of digits for a GID.
	if stem != "" && strings.Trim(stem, "0123456789") == "" {
		stem = "group-" + stem[:min(len(stem), maxNameStem-len("group-"))]
	}
	return cmp.Or(stem, "group"), whole && stem != ""
}

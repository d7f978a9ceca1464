package importer

import (
	"encoding/hex"
	"slices"
	"strings"
)

// csvdeFile is what Active Directory's csvde writes: one entry of any kind in each
// row, with semicolons between an attribute's values.
var csvdeFile = format{
	name: "csvde", checksItself: true,
	fits: func(r *reader, s *source) bool {
		t, err := r.findHeader(s.input, isCSVDEColumn)
		return err == nil && t.has("dn") && (t.has("objectclass") || t.has("samaccountname"))
	},
	open: func(r *reader, s *source) (scan, error) {
		t, err := r.findHeader(s.input, isCSVDEColumn)
		if err != nil {
			return nil, err
		}
		return r.openDirectory(func(each func(*entry) error) error {
			return t.scan(func(found record) error { return each(entryOfRecord(t, found)) })
		})
	},
}

func isCSVDEColumn(heading string) bool { return ldifFields[fold(heading)] != "" }

var manyValued = []string{"objectclass", "member", "memberof", "uniquemember", "memberuid"}

func entryOfRecord(t *table, found record) *entry {
	e := &entry{line: found.line, progress: t.in.progress()}
	if found.fault != nil {
		e.attributes = []attribute{{key: unreadable, fault: found.fault}}
	}
	for i, cell := range found.cells {
		a, _ := newAttribute(t.headings[i], cellText(cell))
		if a.value == "" || a.name == "" {
			continue
		}
		values := []string{a.value}
		if slices.Contains(manyValued, a.key) {
			values = splitValues(a.value)
		}
		for _, value := range values {
			if a.value = decodeCSVDE(value); a.key == "dn" || a.key == "member" || a.key == "memberof" {
				// csvde doubles the backslash of an escape within a DN.
				a.value = strings.ReplaceAll(a.value, `\\`, `\`)
			}
			e.attributes = append(e.attributes, a)
		}
	}
	return e
}

// splitValues splits at each semicolon that has no backslash before it.
func splitValues(cell string) []string {
	values := strings.Split(strings.ReplaceAll(cell, `\;`, "\x00"), ";")
	for i, value := range values {
		values[i] = strings.ReplaceAll(value, "\x00", `\;`)
	}
	return values
}

// decodeCSVDE reads X'...', the hex in which csvde writes whatever is not ASCII.
func decodeCSVDE(value string) string {
	if len(value) > 3 && strings.HasPrefix(value, "X'") && strings.HasSuffix(value, "'") {
		if raw, err := hex.DecodeString(value[2 : len(value)-1]); err == nil {
			return string(raw)
		}
	}
	return value
}

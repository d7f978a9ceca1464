package importer

import (
	"fmt"
	"slices"
	"strings"
)

// onlyInWordPress are headings that tell its table from others with a user_login.
var onlyInWordPress = []string{"usernicename", "userregistered", "useractivationkey"}

// wordPress settles the columns by which WordPress keeps a user out. Its
// user_status is 0 for a user in good standing, which elsewhere means inactive.
type wordPress struct {
	certain bool
	// status and spam are columns that --map leaves open, or -1.
	status, spam int
	// numbered is a line whose status is a number, and worded one whose status is not.
	numbered, worded int
}

func (r *reader) suspectWordPress(headings []string) wordPress {
	column := func(wanted string) int {
		return slices.IndexFunc(headings, func(heading string) bool { return fold(heading) == wanted })
	}
	w := wordPress{status: -1, spam: -1}
	if column("userlogin") < 0 {
		return w
	}
	w.certain = slices.ContainsFunc(onlyInWordPress, func(heading string) bool { return column(heading) >= 0 })
	if r.Map["userstatus"] == "" {
		w.status = column("userstatus")
	}
	if r.Map["spam"] == "" && w.certain {
		w.spam = column("spam")
	}
	return w
}

func (w *wordPress) see(row record) {
	if w.status < 0 {
		return
	}
	if cell := cellText(row.cells[w.status]); strings.Trim(cell, numerals) != "" {
		w.worded = row.line
	} else if cell != "" && w.numbered == 0 {
		w.numbered = row.line
	}
}

// settle changes fields, once every row has been seen.
func (w *wordPress) settle(headings, fields []string) error {
	if w.spam >= 0 {
		fields[w.spam] = "disabled"
	}
	if w.numbered == 0 {
		return nil
	}
	if !w.certain || w.worded != 0 {
		return fmt.Errorf("line %d: the number in the column %q is ambiguous: give --map '%[2]s=disabled' if 0 is active, as in WordPress, or --map '%[2]s=status' if 1 is",
			w.numbered, headings[w.status])
	}
	fields[w.status] = "disabled"
	return nil
}

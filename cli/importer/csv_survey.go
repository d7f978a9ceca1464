package importer

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

var likeLoginHeading = regexp.MustCompile(`(user|login|logon|signin|account|principal|screen|nick)name|^(upn|handle|loginid)$`)

// survey goes through all rows of a table, and settles the columns whose headings
// leave open what they hold.
func (r *reader) survey(u *userTable) (err error) {
	var timed, unused []int
	for i, field := range u.fields {
		if isTime(field) {
			timed = append(timed, i)
		} else if field == "" {
			unused = append(unused, i)
		}
	}
	password := slices.Index(u.fields, "password")
	if password >= 0 && !u.open[password] {
		password = -1
	}
	var (
		passwords  passwordColumn
		names      nameColumns
		idOnly     int
		statusWord = suspectWordPress(u)
	)
	u.totals.fields = u.fields
	names.find(u)
	u.dates, err = r.surveyDates(u.table, timed, func(row record) {
		if u.totals.see(row); u.totals.labelled(row) {
			return
		}
		statusWord.see(row)
		names.see(row)
		if password >= 0 {
			passwords.see(row.cells[password], row.line)
		}
		if idOnly == 0 && u.totals.cell(row, "name") == "" && u.totals.cell(row, "email") == "" {
			idOnly = row.line
		}
		for _, i := range unused {
			if cell := cellText(row.cells[i]); cell != "" {
				r.leave(u.heading(i), cell, row.line)
			}
		}
	})
	if err == nil && password >= 0 {
		u.fields[password], err = passwords.field(u.headings[password])
	}
	if err := cmp.Or(err, statusWord.settle(u), r.doubt()); err != nil {
		return err
	}
	names.settle(r, u)
	if !slices.ContainsFunc(u.fields, func(field string) bool { return field == "name" || field == "email" || field == "id" }) {
		return errors.New("no column holds a user name, an address or an id: name one with --map HEADING=name")
	}
	for _, i := range unused {
		if u.headings[i] != "" {
			r.unused[shown(u.headings[i])] = true
		}
		if idOnly > 0 && !slices.Contains(u.fields, "name") && likeLoginHeading.MatchString(fold(u.headings[i])) {
			return fmt.Errorf("line %d: the user would be named by its id, while the column %q is not used: give --map '%[2]s=name', or --map '%[2]s=-'", idOnly, u.headings[i])
		}
	}
	return nil
}

// nameColumns settles the columns "uid" and "name". To LDAP a uid is the user's name,
// and to Unix its number. Many programs call the person's name "name", and have
// their users sign in by address.
type nameColumns struct {
	// uid and name are the places of columns that are in question, or -1.
	uid, name int
	// lettered says that some uid is not a number.
	lettered bool
	// Of the names, spaced hold a space, and personal do or begin with a capital.
	names, spaced, personal int
}

func (n *nameColumns) find(u *userTable) {
	if n.uid = u.column("uid"); n.uid >= 0 && u.fields[n.uid] != "uid" {
		n.uid = -1
	}
	if n.name = u.column("name"); n.name >= 0 && u.fields[n.name] != "name" {
		n.name = -1
	}
}

func (n *nameColumns) see(row record) {
	n.lettered = n.lettered || n.uid >= 0 && strings.Trim(cellText(row.cells[n.uid]), numerals) != ""
	if n.name < 0 || cellText(row.cells[n.name]) == "" {
		return
	}
	name := cellText(row.cells[n.name])
	n.names++
	if strings.ContainsFunc(name, isPadding) {
		n.spaced++
		n.personal++
	} else if name != strings.ToLower(name) {
		n.personal++
	}
}

func (n *nameColumns) settle(r *reader, u *userTable) {
	// These two columns are Laravel's, whose users sign in by address.
	personal := n.spaced > 0 && 2*n.personal >= n.names || u.has("emailverifiedat") || u.has("remembertoken")
	if n.name >= 0 && personal && (n.lettered || slices.Contains(u.fields, "email")) {
		if u.fields[n.name] = ignored; !slices.Contains(u.fields, "display_name") {
			u.fields[n.name] = "display_name"
		}
		r.note("The column %q was read as the person's name. If it holds user names, give --map '%[1]s=name'.", u.headings[n.name])
	}
	if n.lettered && !slices.Contains(u.fields, "name") {
		u.fields[n.uid] = "name"
	}
}

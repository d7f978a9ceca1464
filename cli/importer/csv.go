package importer

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

const numerals = "0123456789"

// headingRemark is what a template adds to a heading.
var headingRemark = regexp.MustCompile(`(?i)[(\[](required|optional|read only)[)\]]$`)

// fieldOf returns "" for a heading that is not known.
func (r *reader) fieldOf(heading string) string {
	if field := r.Map[fold(heading)]; field != "" {
		return field
	}
	if strings.Contains(heading, ".") && isField(heading) {
		return heading
	}
	return fieldByHeading[fold(headingRemark.ReplaceAllString(heading, ""))]
}

func (r *reader) isUserColumn(heading string) bool { return r.fieldOf(heading) != "" }

// assignColumns returns the field of each column.
func (r *reader) assignColumns(t *table) ([]string, error) {
	fields, folded := make([]string, len(t.headings)), make([]string, len(t.headings))
	for i, heading := range t.headings {
		fields[i], folded[i] = r.fieldOf(heading), fold(heading)
	}
	for column := range r.Map {
		if !slices.Contains(folded, column) {
			return nil, fmt.Errorf("--map names %q, but the header in line %d has: %s", column, t.line, strings.Join(t.headings, ", "))
		}
	}
	// Beside a column of user names, "Name" is the person's.
	if i := slices.Index(folded, "name"); i >= 0 && r.Map["name"] == "" {
		if fields[i] = "display_name"; !slices.Contains(fields, "name") {
			fields[i] = "name"
		}
	}
	for i, field := range fields {
		if first := slices.Index(fields, field); first < i && field != "" && field != ignored && field != "roles" && field != "disabled" {
			return nil, fmt.Errorf("the columns %q and %q both give %s: leave one out with --map '%s=-'", t.headings[first], t.headings[i], field, t.headings[i])
		}
	}
	return fields, nil
}

func (r *reader) readCSV(in *input, file string, emit func(Row) error) error {
	t, err := r.findHeader(in, r.isUserColumn)
	if err != nil {
		return err
	}
	fields, err := r.assignColumns(t)
	if err != nil {
		return err
	}
	var timed []int
	for i, field := range fields {
		if isTime(field) {
			timed = append(timed, i)
		}
	}
	// To LDAP a uid is the user's name, and to Unix its number.
	uid := slices.Index(fields, "uid")
	password := slices.Index(fields, "password")
	totals, blog := sums{fields: fields}, r.suspectWordPress(t.headings)
	readers, err := r.surveyDates(t, timed, func(row record) {
		totals.see(row)
		if !totals.labelled(row) {
			blog.see(row)
		}
		if password >= 0 && fields[password] != amongHashes && r.Map[fold(t.headings[password])] == "" && isHash(row.cells[password]) {
			fields[password] = amongHashes
		}
		if uid >= 0 && r.Map["uid"] == "" && fold(t.headings[uid]) == "uid" && !slices.Contains(fields, "name") && strings.Trim(cellText(row.cells[uid]), numerals) != "" {
			fields[uid] = "name"
		}
	})
	if err := cmp.Or(err, blog.settle(t.headings, fields)); err != nil {
		return err
	}
	if !slices.ContainsFunc(fields, func(field string) bool { return field == "name" || field == "email" || field == "id" }) {
		return errors.New("no column holds a user name, an address or an id: name one with --map HEADING=name")
	}
	for i, field := range fields {
		if field == "" && t.headings[i] != "" {
			r.unused[t.headings[i]] = true
		}
	}
	scan := func(each func(Row) error) error {
		return t.scan(func(found record) error {
			if totals.isSum(found) {
				r.note("Line %d was taken for a total and passed over. If it is a user, give it a name.", found.line)
				return nil
			}
			row := Row{File: file, Line: found.line, Err: found.fault, Progress: in.progress()}
			r.fillFromCells(&row, t.headings, fields, found.cells, readers)
			return each(row)
		})
	}
	if slices.Contains(fields, "uid") {
		return uidsFirst(emit, scan)
	}
	return scan(emit)
}

func (r *reader) fillFromCells(row *Row, headings, fields, cells []string, readers []dates) {
	for i, cell := range cells {
		field := fields[i]
		if field != "password" && field != "clear_password" && field != amongHashes {
			cell = cellText(cell)
		}
		switch {
		case cell == "" || field == ignored:
		case field == "":
			r.unused[cmp.Or(headings[i], fmt.Sprint("column ", i+1))] = true
		default:
			if err := row.set(field, cell, readers[i]); err != nil {
				row.fail(fmt.Errorf("%s %w", headings[i], err))
			}
		}
	}
}

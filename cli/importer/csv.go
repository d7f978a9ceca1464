package importer

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// csvFile is a table of users with a header. tsvFile is the same, with tabs only.
var (
	csvFile = format{name: "csv", checksItself: true, open: openCSV, fits: func(r *reader, s *source) bool {
		_, err := r.findHeader(s.input, r.isUserColumn)
		return err == nil
	}}
	tsvFile = format{name: "tsv", checksItself: true, open: openCSV}
)

// A dialect is how one program's table differs from what its headings would mean elsewhere.
type dialect struct {
	// fits reports whether a table is this program's.
	fits func(t *table) bool
	// fields gives the field of a heading, as fold gives that.
	fields map[string]string
	// warn, if set, returns a note for the report, or "".
	warn func(t *table) string
	// finish, if set, completes a row. It returns the kind of a row to pass over, or "".
	finish func(r *reader, row *Row, cell func(heading string) string) string
}

// dialects ends with the one that fits every table.
var dialects = []dialect{entraUsers, nextcloudUsers, wordPressUsers, directoryUsers, {fits: func(*table) bool { return true }}}

const numerals = "0123456789"

// headingRemark is what a template adds to a heading.
var headingRemark = regexp.MustCompile(`(?i)[(\[](required|optional|read only)[)\]]$`)

// fieldOf returns "" for a heading that is not known.
func (r *reader) fieldOf(heading string) string {
	if strings.Contains(heading, ".") && isField(heading) {
		return r.mapped(heading, heading)
	}
	return r.mapped(heading, fieldByHeading[fold(headingRemark.ReplaceAllString(heading, ""))])
}

func (r *reader) isUserColumn(heading string) bool { return r.fieldOf(heading) != "" }

// userTable is a table of users, with the field of each column.
type userTable struct {
	*table
	dialect dialect
	fields  []string
	// open says of each column that neither --map nor the dialect has chosen its field.
	open   []bool
	dates  []dates
	totals sums
}

// column returns the place of the open column with this heading, or -1.
func (u *userTable) column(heading string) int {
	if i := slices.Index(u.folded(), heading); i >= 0 && u.open[i] {
		return i
	}
	return -1
}

func (r *reader) assignColumns(t *table) (*userTable, error) {
	u := &userTable{table: t, dialect: dialects[slices.IndexFunc(dialects, func(d dialect) bool { return d.fits(t) })]}
	for _, heading := range t.headings {
		field, fixed := u.dialect.fields[fold(heading)]
		if !fixed {
			field = r.fieldOf(heading)
		}
		u.fields, u.open = append(u.fields, r.mapped(heading, field)), append(u.open, !fixed && r.Map[fold(heading)] == "")
	}
	for column := range r.Map {
		if !t.has(column) && column != "groups" {
			return nil, fmt.Errorf("--map names %q, but the header in line %d has: %s", column, t.line, strings.Join(t.shownHeadings(), ", "))
		}
	}
	// Each of these is the user's name only where no other column is.
	for _, second := range []struct{ heading, otherwise string }{{"name", "display_name"}, {"userprincipalname", ""}} {
		if i := u.column(second.heading); i >= 0 {
			if u.fields[i] = second.otherwise; !slices.Contains(u.fields, "name") {
				u.fields[i] = "name"
			}
		}
	}
	// To LDAP a uid is the user's name, and uidNumber its number.
	if i := u.column("uid"); i >= 0 && t.has("uidnumber") {
		if u.fields[i] = ""; !slices.Contains(u.fields, "name") {
			u.fields[i] = "name"
		}
	}
	// A directory's cn and name give way to a column that is only for showing.
	for _, heading := range []string{"cn", "name"} {
		if i := u.column(heading); i >= 0 && u.fields[i] == "display_name" {
			if u.fields[i] = ""; !slices.Contains(u.fields, "display_name") {
				u.fields[i] = "display_name"
			}
		}
	}
	for i, field := range u.fields {
		if first := slices.Index(u.fields, field); first < i && field != "" && field != ignored && !repeatable(field) {
			return nil, fmt.Errorf("the columns %q and %q both give %s: leave one out with --map '%s=-'", t.headings[first], t.headings[i], field, t.headings[i])
		}
	}
	return u, nil
}

func openCSV(r *reader, s *source) (scan, error) { return r.openTable(s.input, "") }

// openTable reads a table of users. file is its name, if it is one of several.
func (r *reader) openTable(in *input, file string) (scan, error) {
	t, err := r.findHeader(in, r.isUserColumn)
	if err != nil {
		return nil, err
	}
	u, err := r.assignColumns(t)
	if err == nil {
		err = r.survey(u)
	}
	if err != nil {
		return nil, err
	}
	if u.dialect.warn != nil && u.dialect.warn(t) != "" {
		r.note("%s", u.dialect.warn(t))
	}
	r.hasUIDs = slices.Contains(u.fields, "uid")
	folded := t.folded()
	salted := slices.ContainsFunc(folded, func(heading string) bool { return strings.Contains(heading, "salt") })
	return func(each func(Row) error) error {
		return t.scan(func(found record) error {
			if u.totals.isSum(found) {
				r.note("Line %d was taken for a total and passed over. If it is a user, give it a name.", found.line)
				return nil
			}
			row := Row{File: file, Line: found.line, Err: found.fault, Progress: in.progress()}
			u.fill(&row, found.cells)
			r.nameGroups(&row)
			if salted && hexMD5.MatchString(row.User.PasswordHash) {
				row.User.PasswordHash = ""
				row.leaveOut("password", "the hash does not say how its salt was added: write it in a form that does, such as $md5salted-suffix$")
			}
			if u.dialect.finish != nil && found.fault == nil {
				cell := func(heading string) string {
					if i := slices.Index(folded, heading); i >= 0 && r.Map[heading] == "" {
						return cellText(found.cells[i])
					}
					return ""
				}
				if kind := u.dialect.finish(r, &row, cell); kind != "" {
					r.passOver(kind)
					return nil
				}
			}
			return each(row)
		})
	}, nil
}

func (u *userTable) fill(row *Row, cells []string) {
	for i, cell := range cells {
		field := u.fields[i]
		if field == "" || field == ignored {
			continue
		}
		if field == "password_hash" || !slices.Contains(passwordFields, field) {
			cell = cellText(cell)
		}
		if cell == "" {
			continue
		}
		if err := row.set(field, cell, u.dates[i]); err != nil {
			row.refuse(u.heading(i), field, err)
		}
	}
}

func (t *table) heading(i int) string { return cmp.Or(t.headings[i], fmt.Sprint("column ", i+1)) }

package importer

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
)

// table is a CSV file whose header has been found.
type table struct {
	in        *input
	separator rune
	// line is the header's last.
	line     int
	headings []string
	// spaced says that a space follows each separator, and so is not data.
	spaced bool
}

// folded returns the headings as fold gives them.
func (t *table) folded() []string {
	folded := make([]string, len(t.headings))
	for i, heading := range t.headings {
		folded[i] = fold(heading)
	}
	return folded
}

func (t *table) has(heading string) bool { return slices.Contains(t.folded(), heading) }

func (t *table) shownHeadings() (names []string) {
	for i := range t.headings {
		names = append(names, shown(t.heading(i)))
	}
	return names
}

func (t *table) parser(text io.Reader) *csv.Reader {
	parser := csv.NewReader(text)
	parser.Comma, parser.FieldsPerRecord, parser.TrimLeadingSpace = t.separator, -1, t.spaced
	return parser
}

// splitLoosely reads a line with quotation marks inside its cells, as a database's
// client prints them. It returns nil if a mark may have been meant to enclose a cell.
func (t *table) splitLoosely(line string) []string {
	cells := strings.Split(line, string(t.separator))
	if slices.ContainsFunc(cells, func(cell string) bool { return strings.HasPrefix(trim(cell), `"`) }) {
		return nil
	}
	return cells
}

func isPadding(r rune) bool { return unicode.IsSpace(r) || r == '\u200b' || r == '\ufeff' }

func trim(cell string) string { return strings.TrimFunc(cell, isPadding) }

// record is a row of a table, with one cell for each heading, or a fault.
type record struct {
	line  int
	cells []string
	fault error
}

// scan passes over empty rows, and the header where it is repeated.
func (t *table) scan(each func(record) error) error {
	lines := t.in.lines()
	for lines.Line < t.line && lines.Scan() {
		continue
	}
	for parser := t.parser(lines); ; {
		cells, err := parser.Read()
		var row record
		switch fault, malformed := errors.AsType[*csv.ParseError](err); {
		case errors.Is(err, io.EOF):
			return nil
		case malformed && fault.Line > fault.StartLine:
			row = record{line: t.line + fault.StartLine, fault: fmt.Errorf("a quotation mark is not closed, so nothing up to line %d could be read", t.line+fault.Line)}
		case malformed:
			row = record{line: t.line + fault.Line, fault: errors.New(`a quotation mark is out of place: put the cell in quotes, and write "" for one inside it`)}
			// The stream hands over a line at a time, so it stands at the faulty one.
			if cells := t.splitLoosely(lines.Text()); lines.Line == row.line && len(cells) == len(t.headings) {
				row = t.fit(row.line, cells)
			}
		case err != nil:
			return err
		case isBlank(cells), slices.EqualFunc(cells, t.headings, func(cell, heading string) bool { return trim(cell) == heading }):
			continue
		default:
			line, _ := parser.FieldPos(0)
			row = t.fit(t.line+line, cells)
		}
		if err := each(row); err != nil {
			return err
		}
	}
}

func isBlank(cells []string) bool {
	return !slices.ContainsFunc(cells, func(cell string) bool { return trim(cell) != "" })
}

// fit lets a row leave out its last cells, as some programs do when they are empty.
func (t *table) fit(line int, cells []string) record {
	width := len(t.headings)
	if len(cells) > width && !isBlank(cells[width:]) || len(cells) == 1 && width > 2 {
		return record{line: line, fault: fmt.Errorf("the row has %d cells and the header %d: a cell that holds %q must be in quotes", len(cells), width, t.separator)}
	}
	cells = append(cells, make([]string, max(0, width-len(cells)))...)[:width]
	for i, cell := range cells {
		if cell = trim(cell); cell == "NULL" || cell == `\N` || cell == "" {
			cells[i] = ""
		}
	}
	return record{line: line, cells: cells}
}

// cellText undoes what keeps a spreadsheet from changing a value.
func cellText(cell string) string {
	cell = trim(cell)
	if len(cell) > 2 && strings.HasPrefix(cell, `="`) && strings.HasSuffix(cell, `"`) {
		return cell[2 : len(cell)-1]
	}
	return rearm(cell)
}

// surveyDates settles the order of day and month in the chosen columns. see, if
// set, is shown each sound row on the way.
func (r *reader) surveyDates(t *table, columns []int, see func(record)) ([]dates, error) {
	surveys := make([]dateColumn, len(t.headings))
	err := t.scan(func(row record) error {
		if row.cells == nil {
			return nil
		}
		for _, i := range columns {
			surveys[i].see(cellText(row.cells[i]), row.line)
		}
		if see != nil {
			see(row)
		}
		return nil
	})
	readers := make([]dates, len(surveys))
	for i := range readers {
		if readers[i] = (dates{order: r.DateOrder, zone: r.Zone, millis: r.Format == "bridge"}); r.DateOrder == "" && err == nil {
			readers[i].order, err = surveys[i].order(t.headings[i])
		}
	}
	return readers, err
}

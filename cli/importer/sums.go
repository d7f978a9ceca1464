package importer

import (
	"regexp"
	"slices"
	"strings"
)

var (
	sumLabels  = []string{"total", "totals", "subtotal", "grandtotal", "sum"}
	likeFigure = regexp.MustCompile(`^\d[\d.,' ]*(%| \pL+)?$`)
)

// sums finds the rows in which a spreadsheet adds up the others. With its label
// in the id column, such a row would be a valid user.
type sums struct {
	fields []string
	// others says that there are other rows, and wordIDs that one of them has only
	// a word to go by. A label is then as good an id as that.
	others, wordIDs bool
}

func (s *sums) cell(row record, field string) string {
	if i := slices.Index(s.fields, field); i >= 0 && row.cells != nil {
		return cellText(row.cells[i])
	}
	return ""
}

// labelled reports whether a row has a label as its id, and nothing but figures to import.
func (s *sums) labelled(row record) bool {
	if !slices.Contains(sumLabels, fold(s.cell(row, "id"))) {
		return false
	}
	for i, field := range s.fields {
		if cell := cellText(row.cells[i]); field != "id" && field != "" && field != ignored && cell != "" && !likeFigure.MatchString(cell) {
			return false
		}
	}
	return true
}

// see must be shown every row before isSum is asked.
func (s *sums) see(row record) {
	if s.labelled(row) {
		return
	}
	id := s.cell(row, "id")
	s.others = true
	s.wordIDs = s.wordIDs || id != "" && !strings.ContainsAny(id, numerals) && s.cell(row, "name") == "" && s.cell(row, "email") == ""
}

func (s *sums) isSum(row record) bool { return s.others && !s.wordIDs && s.labelled(row) }

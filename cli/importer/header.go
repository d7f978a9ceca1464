package importer

import (
	"errors"
	"regexp"
	"slices"
	"strings"
)

// headerWithin is how far down a header is looked for.
const headerWithin = 50

var (
	separatorLine = regexp.MustCompile(`(?i)^"?sep=(.)`)
	likeAddress   = regexp.MustCompile(`^\S+@\S+\.\S+$`)

	errNoHeader = errors.New("no line near its top is a header with a known heading, such as username or email: add one, or name the columns with --map HEADING=FIELD")
)

// candidate is a line, read with one separator, that may be the header.
type candidate struct {
	*table
	start int
	// known counts the known headings, and certain those that are no usual value of a cell.
	known, certain int
	// width reaches to the last cell that is filled.
	width     int
	holdsData bool
}

// findHeader picks the line and the separator that give the most known headings.
// A row that was taken for the header would drop the rows above it unseen.
func (r *reader) findHeader(in *input, known func(heading string) bool) (*table, error) {
	if in.isJSON() {
		return nil, errNoHeader
	}
	separators := ",;\t|"
	if r.Format == "tsv" {
		separators = "\t"
	}
	var top []string
	for lines := in.lines(); len(top) < headerWithin && lines.Scan(); {
		top = append(top, lines.Text())
	}
	var best candidate
	widest := map[rune]int{}
	below := strings.Join(top, "\n") + "\n"
	for i, line := range top {
		text := below
		below = below[len(line)+1:]
		if declared := separatorLine.FindStringSubmatch(line); declared != nil && best.table == nil {
			separators = declared[1]
			continue
		}
		for _, separator := range separators {
			c := r.judge(&table{in: in, separator: separator, line: i + 1}, text, known)
			// Only a title is narrower than the header below it.
			isRow := c.holdsData || widest[separator] >= max(2, c.width) && c.certain <= best.certain
			widest[separator] = max(widest[separator], c.width)
			// Read with the wrong separator, a header is one heading, which may fold to a known one.
			if !isRow && (c.known > best.known || c.known == best.known && c.known > 0 && c.start == best.start && len(c.headings) > len(best.headings)) {
				best = c
			}
		}
	}
	if best.table == nil {
		return nil, errNoHeader
	}
	return best.table, nil
}

// judge reads the first line of text as t's header, which a wrapped heading carries into the next.
func (r *reader) judge(t *table, text string, known func(heading string) bool) candidate {
	c := candidate{table: t, start: t.line}
	line, _, _ := strings.Cut(text, "\n")
	t.spaced = t.separator != '\t' && strings.Contains(line, string(t.separator)+" ")
	if line == "" {
		return c
	}
	headings, err := t.parser(strings.NewReader(text)).Read()
	if err != nil {
		headings = t.splitLoosely(line)
	}
	for i, heading := range headings {
		t.line += strings.Count(heading, "\n")
		heading = trim(heading)
		if t.headings = append(t.headings, heading); heading != "" {
			c.width = i + 1
		}
		switch {
		case !known(heading):
			c.holdsData = c.holdsData || likeAddress.MatchString(heading) || holdsHash(heading)
		case r.Map[fold(heading)] == "" && isUsualValue(heading):
			c.known++
		default:
			c.known++
			c.certain++
		}
	}
	return c
}

// isUsualValue reports whether a heading is also a role or a status.
func isUsualValue(heading string) bool {
	word := fold(heading)
	return statuses[word] != "" || slices.Contains([]string{"user", "verified", "banned", "deleted", "deactivated"}, word)
}

package importer

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"accountserver/api"
)

const (
	exportFormat  = "accountserver"
	exportVersion = 1
	// exportEnd is the last line, by which a file that was cut short is told.
	exportEnd = `{"end":true}`
)

// exportFile is what NewJSONWriter writes. It has no key that the reader does not know, and so leaves no doubt.
var exportFile = format{
	name: "jsonl", checksItself: true,
	fits: func(_ *reader, s *source) bool { return s.firstObjectHas("format") },
	open: func(r *reader, s *source) (scan, error) {
		if len(r.Map) > 0 {
			return nil, errors.New("--map is not for an export, whose fields are known")
		}
		r.hasUIDs = true
		return func(each func(Row) error) error { return r.readExport(s.input, each) }, nil
	},
}

// exportHeader is the first line. It has no time, so that equal data gives equal files.
type exportHeader struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
	Hashes  bool   `json:"hashes"`
}

// groupLine is a group. These come before the users.
type groupLine struct {
	Group api.PortableGroup `json:"group"`
}

var groupLineStart = regexp.MustCompile(`^\{\s*"group"\s*:`)

// mailLineStart marks an api.PortableMail. Domains come before the users, and forwards after them.
var mailLineStart = regexp.MustCompile(`^\{\s*"(mail_domain|forward)"\s*:\s*\{`)

// exportLine is a user. Only the export of one user has records.
type exportLine struct {
	api.PortableUser
	Records []api.UserRecord `json:"records,omitzero"`
}

// Writer writes an export.
type Writer interface {
	// WriteGroup must be called before Write. A form that has no place for groups leaves them out.
	WriteGroup(group api.PortableGroup) error
	// WriteMail is like WriteGroup, but a forward comes after the users.
	WriteMail(item api.PortableMail) error
	Write(user api.PortableUser, records []api.UserRecord) error
	// End marks the export as whole.
	End() error
}

type jsonWriter struct{ out io.Writer }

// NewJSONWriter writes JSON Lines, which Read takes without loss.
func NewJSONWriter(out io.Writer, hashes bool) (Writer, error) {
	return jsonWriter{out}, writeLine(out, exportHeader{exportFormat, exportVersion, hashes})
}

func writeLine[T any](out io.Writer, value T) error {
	line, err := json.Marshal(value, json.Deterministic(true))
	if err == nil {
		_, err = out.Write(append(line, '\n'))
	}
	return err
}

func (w jsonWriter) Write(user api.PortableUser, records []api.UserRecord) error {
	return writeLine(w.out, exportLine{user, records})
}

func (w jsonWriter) WriteGroup(group api.PortableGroup) error {
	return writeLine(w.out, groupLine{group})
}

func (w jsonWriter) WriteMail(item api.PortableMail) error { return writeLine(w.out, item) }

func (w jsonWriter) End() error { return writeLine(w.out, jsontext.Value(exportEnd)) }

func (r *reader) readExport(in *input, emit func(Row) error) error {
	lines := in.lines()
	var header *exportHeader
	ended := false
	for lines.Scan() {
		line := trim(lines.Text())
		switch {
		case line == "":
		// Exports may have been joined.
		case header == nil || ended && strings.HasPrefix(line, `{"format"`):
			if json.Unmarshal([]byte(line), &header) != nil || header == nil || header.Format != exportFormat {
				return fmt.Errorf(`line %d: an export starts with a line such as {"format":%q,"version":%d}`, lines.Line, exportFormat, exportVersion)
			}
			if ended = false; header.Version != exportVersion {
				return fmt.Errorf("the export is of version %d, and this accountctl reads version %d", header.Version, exportVersion)
			}
			if !header.Hashes {
				r.note("The export was made without --hashes, so it brings no passwords and no second factors.")
			}
		case len(line) < 2*len(exportEnd) && strings.ReplaceAll(line, " ", "") == exportEnd:
			ended = true
		case groupLineStart.MatchString(line):
			var parsed groupLine
			fault := explainJSON(json.Unmarshal([]byte(line), &parsed, json.RejectUnknownMembers(true)))
			if err := emit(Row{Group: &parsed.Group, Line: lines.Line, Complete: true, Progress: in.progress(), Err: fault}); err != nil {
				return err
			}
		case mailLineStart.MatchString(line):
			var parsed api.PortableMail
			fault := explainJSON(json.Unmarshal([]byte(line), &parsed, json.RejectUnknownMembers(true)))
			if err := emit(Row{Mail: &parsed, Line: lines.Line, Complete: true, Progress: in.progress(), Err: fault}); err != nil {
				return err
			}
		default:
			var parsed exportLine
			fault := explainJSON(json.Unmarshal([]byte(line), &parsed, json.RejectUnknownMembers(true)))
			if len(parsed.Records) > 0 {
				r.unused["records"] = true
			}
			row := Row{ImportRow: api.ImportRow{User: parsed.PortableUser}, Line: lines.Line, Complete: true, Progress: in.progress(), Err: fault}
			if err := emit(row); err != nil {
				return err
			}
		}
	}
	if err := lines.Err(); err != nil || ended {
		return err
	}
	return emit(Row{Line: lines.Line, Progress: 1, Err: errors.New("the export was cut short: its last line is not " + exportEnd)})
}

// explainJSON drops the decoder's own message, which may quote a value.
func explainJSON(err error) error {
	switch wrong, ok := errors.AsType[*json.SemanticError](err); {
	case err == nil:
		return nil
	case ok && errors.Is(err, json.ErrUnknownName):
		return fmt.Errorf("%s is not a field", wrong.JSONPointer.LastToken())
	case ok && wrong.JSONPointer != "":
		return fmt.Errorf("%s has a value of the wrong kind", wrong.JSONPointer[1:])
	}
	return errors.New("the line is not a JSON object")
}

type csvWriter struct {
	out     io.Writer
	columns []string
}

// NewCSVWriter writes the users' own fields for a spreadsheet.
func NewCSVWriter(out io.Writer, hashes bool) (Writer, error) {
	w := csvWriter{out: out}
	for _, name := range columnOrder {
		if hashes || columns[name].Tag.Get("secret") != "true" {
			w.columns = append(w.columns, name)
		}
	}
	// Without the mark, Excel reads the file in a legacy code page.
	if _, err := io.WriteString(out, "\ufeff"); err != nil {
		return w, err
	}
	headings := slices.Clone(w.columns)
	// In a spreadsheet, "name" could be the person's.
	headings[slices.Index(headings, "name")] = "username"
	return w, w.row(headings)
}

func (w csvWriter) Write(user api.PortableUser, _ []api.UserRecord) (err error) {
	cells := make([]string, len(w.columns))
	for i, name := range w.columns {
		if cells[i], err = formatCell(columnOf(&user, name)); err != nil {
			return err
		}
	}
	return w.row(cells)
}

func (csvWriter) WriteGroup(api.PortableGroup) error { return nil }

func (csvWriter) WriteMail(api.PortableMail) error { return nil }

func (csvWriter) End() error { return nil }

// row quotes every cell, which encoding/csv cannot.
func (w csvWriter) row(cells []string) error {
	for i, cell := range cells {
		cells[i] = `"` + strings.ReplaceAll(disarm(cell), `"`, `""`) + `"`
	}
	_, err := io.WriteString(w.out, strings.Join(cells, ",")+"\r\n")
	return err
}

// disarm puts an apostrophe before what could be a formula, also after a semicolon:
// a spreadsheet that splits at those does not heed quotes that follow a comma.
func disarm(cell string) string {
	parts := strings.Split(cell, ";")
	for i, part := range parts {
		if mayBeFormula(part) {
			parts[i] = "'" + part
		}
	}
	return strings.Join(parts, ";")
}

// rearm undoes disarm.
func rearm(cell string) string {
	if !strings.Contains(cell, "'") {
		return cell
	}
	parts := strings.Split(cell, ";")
	for i, part := range parts {
		if mayBeFormula(part) {
			parts[i] = strings.TrimPrefix(part, "'")
		}
	}
	return strings.Join(parts, ";")
}

// mayBeFormula looks past apostrophes, so that adding one can be undone, and past
// the quotes that a spreadsheet would drop.
func mayBeFormula(text string) bool {
	return strings.IndexAny(strings.TrimLeftFunc(text, func(r rune) bool { return r == '\'' || r == '"' || isPadding(r) }), "=+-@＝＋－＠") == 0
}

package importer

import (
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

	"accountserver"
	"accountserver/api"
)

// bridgeTables is a folder with the four tables of the study server Bridge, or the Accounts.csv in it.
var bridgeTables = format{
	name: "bridge", folders: true, checksItself: true,
	fits: func(_ *reader, s *source) bool {
		_, ok := bridgeFolder(s)
		return ok
	},
	open: func(r *reader, s *source) (scan, error) {
		folder, ok := bridgeFolder(s)
		if !ok {
			return nil, errors.New("--format bridge reads a folder with an Accounts.csv")
		}
		return func(each func(Row) error) error { return r.readBridge(folder, each) }, nil
	},
}

// sideTable is one of Bridge's tables whose rows belong to an account.
type sideTable struct {
	name string
	// needed starts with the account's id.
	needed, optional []string
	add              func(row *Row, cells map[string]string, read func(column string) time.Time) error
}

var sideTables = []sideTable{
	{name: "attributes", needed: []string{"accountid", "attributekey", "attributevalue"},
		add: func(row *Row, cells map[string]string, _ func(string) time.Time) error {
			row.setAttribute(cells["attributekey"], cells["attributevalue"])
			return nil
		}},
	{name: "roles", needed: []string{"accountid", "role"},
		add: func(row *Row, cells map[string]string, _ func(string) time.Time) error {
			row.User.Roles = append(row.User.Roles, cells["role"])
			return nil
		}},
	{name: "consents", needed: []string{"accountid", "subpopulationguid", "signedon"}, add: addConsent,
		optional: []string{"birthdate", "consentcreatedon", "name", "signatureimagedata", "signatureimagemimetype", "withdrewon"}},
}

func addConsent(row *Row, cells map[string]string, read func(string) time.Time) error {
	consent := api.ConsentRecord{SignedAt: read("signedon"), WithdrawnAt: read("withdrewon"), ConsentForm: api.ConsentForm{
		Subpopulation: cells["subpopulationguid"], Name: cells["name"],
		ConsentCreatedAt: read("consentcreatedon"), SignatureImageType: cells["signatureimagemimetype"],
	}}
	if born := read("birthdate"); !born.IsZero() {
		consent.Birthdate = born.Format(time.DateOnly)
	}
	if encoded := cells["signatureimagedata"]; encoded != "" {
		var err error
		if consent.SignatureImage, err = base64.StdEncoding.DecodeString(encoded); err != nil {
			return errors.New("signatureImageData is not base64")
		}
	}
	row.User.Consents = append(row.User.Consents, consent)
	return nil
}

// tableFile finds a table's file, whatever its letter case, or returns "".
func tableFile(folder, name string) string {
	// A folder that cannot be read has none.
	entries, _ := os.ReadDir(folder)
	for _, entry := range entries {
		if lower := strings.ToLower(entry.Name()); lower == name+".csv" || lower == name+".tsv" {
			return entry.Name()
		}
	}
	return ""
}

// bridgeFolder takes Accounts.csv for its folder, if the other tables lie beside it.
func bridgeFolder(s *source) (string, bool) {
	path := s.path
	if s.isFolder() {
		return path, tableFile(path, "accounts") != ""
	}
	folder := filepath.Dir(path)
	return folder, filepath.Base(path) == tableFile(folder, "accounts") &&
		slices.ContainsFunc(sideTables, func(side sideTable) bool { return tableFile(folder, side.name) != "" })
}

// spool keeps the rows of the side tables on disk, since signatures are large.
type spool struct {
	file      *os.File
	size      int64
	byAccount map[string][]spooled
	// joined has the ids in byAccount that an account's row has had.
	joined map[string]bool
}

type spooled struct {
	side         *openSide
	line, length int
	offset       int64
}

type openSide struct {
	sideTable
	file  string
	dates map[string]dates
}

func (r *reader) readBridge(folder string, each func(Row) error) error {
	file, err := os.CreateTemp("", "accountctl-import-")
	if err != nil {
		return err
	}
	// Where an open file can be removed, not even a crash leaves it behind.
	if os.Remove(file.Name()) != nil {
		defer os.Remove(file.Name())
	}
	defer file.Close()
	s := &spool{file: file, byAccount: map[string][]spooled{}, joined: map[string]bool{}}
	for _, side := range sideTables {
		if name := tableFile(folder, side.name); name == "" {
			r.note("The folder has no table of %s.", side.name)
		} else if err := r.spoolSide(s, folder, &openSide{sideTable: side, file: name, dates: map[string]dates{}}); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	name := tableFile(folder, "accounts")
	in, err := r.open(filepath.Join(folder, name))
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	defer in.close()
	accounts, err := r.openTable(in, name)
	joined := func(each func(Row) error) error {
		return accounts(func(row Row) error {
			if err := s.join(&row); err != nil {
				return err
			}
			return each(row)
		})
	}
	if err == nil && r.hasUIDs {
		err = uidsFirst(each, joined)
	} else if err == nil {
		err = joined(each)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	for _, id := range slices.Sorted(maps.Keys(s.byAccount)) {
		if s.joined[id] {
			continue
		}
		for _, orphan := range s.byAccount[id] {
			if err := each(Row{File: orphan.side.file, Line: orphan.line, Progress: 1, Err: fmt.Errorf("%s has no account %q", name, id)}); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *reader) spoolSide(s *spool, folder string, side *openSide) error {
	in, err := r.open(filepath.Join(folder, side.file))
	if err != nil {
		return err
	}
	defer in.close()
	if in.data.Size() == 0 {
		return nil
	}
	known := func(heading string) bool {
		return slices.Contains(slices.Concat(side.needed, side.optional), fold(heading))
	}
	t, err := r.findHeader(in, known)
	if err != nil {
		return errors.New("it has no header")
	}
	var columns []string
	var timed []int
	for i, heading := range t.headings {
		if columns = append(columns, fold(heading)); !known(heading) && heading != "" {
			r.unused[side.file+": "+heading] = true
		} else if strings.HasSuffix(columns[i], "on") || columns[i] == "birthdate" {
			timed = append(timed, i)
		}
	}
	for _, column := range side.needed {
		if !slices.Contains(columns, column) {
			return fmt.Errorf("it has no column %s; if these are not Bridge's tables, give the file of accounts with --format csv", column)
		}
	}
	readers, err := r.surveyDates(t, timed, nil)
	if err != nil {
		return err
	}
	for _, i := range timed {
		if columns[i] == "birthdate" {
			readers[i].zone = time.UTC
		}
		side.dates[columns[i]] = readers[i]
	}
	return t.scan(func(found record) error {
		if found.fault != nil {
			// Whose row it is cannot be told, and that account would be imported without it.
			return fmt.Errorf("line %d: %w", found.line, found.fault)
		}
		cells := map[string]string{}
		for i, cell := range found.cells {
			cells[columns[i]] = cellText(cell)
		}
		encoded, err := json.Marshal(cells)
		if err == nil {
			_, err = s.file.Write(encoded)
		}
		id := cells["accountid"]
		s.byAccount[id] = append(s.byAccount[id], spooled{side: side, line: found.line, offset: s.size, length: len(encoded)})
		s.size += int64(len(encoded))
		return err
	})
}

func (s *spool) join(row *Row) error {
	// Bridge enables an account when its address has been verified.
	row.User.EmailVerified = row.User.EmailVerified || row.User.Status == accountserver.UserActive && row.User.Email != ""
	if row.User.ID == "" {
		return nil
	}
	for _, part := range s.byAccount[row.User.ID] {
		s.joined[row.User.ID] = true
		encoded, cells := make([]byte, part.length), map[string]string{}
		if _, err := s.file.ReadAt(encoded, part.offset); err != nil {
			return err
		}
		if err := json.Unmarshal(encoded, &cells); err != nil {
			return err
		}
		var badDate error
		fault := part.side.add(row, cells, func(column string) (t time.Time) {
			if cells[column] == "" {
				return t
			}
			t, err := part.side.dates[column].parse(cells[column])
			if err != nil {
				badDate = fmt.Errorf("%s %w", column, err)
			}
			return t
		})
		if fault = cmp.Or(fault, badDate); fault != nil {
			row.fail(fmt.Errorf("%s: line %d: %w", part.side.file, part.line, fault))
		}
	}
	return nil
}

// Package importer reads the files that users come in, and writes those that they
// leave in. It streams, and judges only the form of a file: what a valid user is,
// the server decides. No message of its quotes a password or a hash.
package importer

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"time"

	"accountserver"
	"accountserver/api"
)

// Formats lists what Options.Format takes.
var Formats = []string{"jsonl", "csv", "tsv", "ldif", "passwd", "htpasswd", "stormpath", "bridge"}

// Options settles what a file leaves open. Messages name each by its flag.
type Options struct {
	Format, Encoding string
	// DateOrder is dmy, mdy or ymd.
	DateOrder string
	// Zone is that of times which name none: UTC if it is nil.
	Zone *time.Location
	// Map gives the field of a column or of an LDIF attribute, or "-" to leave it out.
	Map map[string]string
	// Tenant is for the rows that name none.
	Tenant string
	// Mailboxes gives each user a mailbox at its address.
	Mailboxes bool
	// Piped is read in place of the file, unless it is nil.
	Piped []byte
}

// Row is one user of a file, or a part of the file that is at fault.
type Row struct {
	api.ImportRow
	// File is set in a folder, and Line where the file holds many rows.
	File string
	Line int
	// Complete says that what the row leaves out is empty, and not unknown.
	Complete bool
	// Progress is how much of the input has been read, from 0 to 1.
	Progress float64
	// Err is why the row cannot be imported.
	Err error

	quota *int64
}

func (r *Row) fail(err error) { r.Err = cmp.Or(r.Err, err) }

// Summary is what was learned of the input as a whole.
type Summary struct {
	Format string
	// Unused is the columns and attributes that were not imported.
	Unused []string
	Notes  []string
}

// reader is one reading of a file or a folder.
type reader struct {
	Options
	each   func(Row) error
	rows   int
	unused map[string]bool
	notes  []string
}

// Read gives each row to each, and stops at its first error. Rows come in order,
// but those that name a UID come first. A fault of the whole input, such as an
// ambiguous date, comes before any row.
func Read(path string, options Options, each func(Row) error) (Summary, error) {
	r := &reader{Options: options, each: each, unused: map[string]bool{}}
	err := r.checkOptions()
	if err == nil {
		err = r.read(path)
	}
	if err == nil && r.rows == 0 && r.Format != "jsonl" {
		err = errors.New("it holds no users")
	}
	return Summary{Format: r.Format, Unused: slices.Sorted(maps.Keys(r.unused)), Notes: r.notes}, err
}

func (r *reader) checkOptions() error {
	if r.Format != "" && !slices.Contains(Formats, r.Format) {
		return fmt.Errorf("--format must be one of %s", strings.Join(Formats, ", "))
	}
	if !slices.Contains([]string{"", "dmy", "mdy", "ymd"}, r.DateOrder) {
		return errors.New("--date-order must be dmy, mdy or ymd")
	}
	r.Zone = cmp.Or(r.Zone, time.UTC)
	given := r.Map
	r.Map = map[string]string{}
	for column, field := range given {
		if !isField(field) && field != ignored {
			return fmt.Errorf("--map %s: %q is not a field: use one of %s, attributes.NAME, identifiers.TYPE or -", column, field, strings.Join(fieldNames(), ", "))
		}
		r.Map[fold(column)] = field
	}
	return nil
}

func (r *reader) read(path string) error {
	if r.Piped != nil && r.Format != "bridge" && r.Format != "stormpath" {
		return r.readFile(path)
	} else if r.Piped != nil {
		return fmt.Errorf("--format %s reads a folder", r.Format)
	}
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	if folder, ok := bridgeFolder(path, info.IsDir()); ok && cmp.Or(r.Format, "bridge") == "bridge" {
		r.Format = "bridge"
		return r.readBridge(folder)
	}
	switch {
	case r.Format == "bridge":
		return errors.New("it is not a folder with an Accounts.csv")
	case r.Format == "stormpath", r.Format == "" && info.IsDir():
		r.Format = "stormpath"
		return r.readStormpath(path)
	case info.IsDir():
		return fmt.Errorf("it is a folder, and --format %s reads a file", r.Format)
	}
	return r.readFile(path)
}

func (r *reader) readFile(path string) error {
	in, err := r.open(path)
	if err != nil {
		return err
	}
	defer in.close()
	if r.Format == "" {
		if r.Format, err = r.detect(in); err != nil {
			return err
		}
	}
	switch r.Format {
	case "csv", "tsv":
		return r.readCSV(in, "", r.emit)
	case "ldif":
		return uidsFirst(r.emit, func(each func(Row) error) error { return r.readLDIF(in, each) })
	}
	if len(r.Map) > 0 {
		return fmt.Errorf("--map is for CSV and LDIF, and this is %s", r.Format)
	}
	if r.Format == "jsonl" {
		return uidsFirst(r.emit, func(each func(Row) error) error { return r.readExport(in, each) })
	}
	return r.readPasswd(in)
}

var (
	ldifStart  = regexp.MustCompile(`(?i)^(dn:|version: *1$|search: \d|sasl/)`)
	passwdLine = regexp.MustCompile(`^[^:\s,;]+:`)
	htpasswd   = regexp.MustCompile(`^[^:]+:(\$|\{SHA\})[^:]*$`)
)

func (r *reader) detect(in *input) (string, error) {
	var first string
	for lines, comment := in.lines(), false; first == "" && lines.Scan(); {
		line := lines.Text()
		// ldapsearch folds its comments too.
		if comment = strings.HasPrefix(line, "#") || comment && strings.HasPrefix(line, " "); !comment {
			first = strings.TrimSpace(line)
		}
	}
	switch {
	case first == "":
		return "", errors.New("it holds no users")
	case strings.HasPrefix(first, "{"):
		return "jsonl", nil
	case ldifStart.MatchString(first):
		return "ldif", nil
	}
	_, noHeader := r.findHeader(in, r.isUserColumn)
	switch {
	case noHeader == nil:
		return "csv", nil
	case htpasswd.MatchString(first):
		return "htpasswd", nil
	case passwdLine.MatchString(first):
		return "passwd", nil
	}
	return "", fmt.Errorf("its format is not known: give --format; or, if it is CSV, %w", noHeader)
}

// uidsFirst scans once for the rows that name a UID, and again if there are others.
// The server would otherwise give an early row the number that a later one names.
func uidsFirst(emit func(Row) error, scan func(each func(Row) error) error) error {
	var early, all, progress float64
	pass := func(second bool) error {
		late := false
		return scan(func(row Row) error {
			// A faulty row stays behind the one before it.
			if row.Err == nil {
				late = row.User.UID == 0
			}
			if !second {
				all++
			}
			switch {
			case late != second:
				return nil
			case second:
				row.Progress = (early + row.Progress*(all-early)) / all
			default:
				early++
				row.Progress *= early / all
			}
			progress = max(progress, row.Progress)
			row.Progress = progress
			return emit(row)
		})
	}
	if err := pass(false); err != nil || early == all {
		return err
	}
	return pass(true)
}

func (r *reader) emit(row Row) error {
	r.rows++
	user := &row.User
	user.Tenant = cmp.Or(user.Tenant, r.Tenant)
	address := user.Email
	if strings.Contains(user.Name, "@") {
		address = user.Name
	}
	if r.Mailboxes && address != "" && len(user.Resources) == 0 {
		mailbox := api.PortableResource{Type: accountserver.ResourceEmail, Name: address}
		mailbox.Email = &api.MailboxChanges{QuotaLimit: row.quota}
		user.Resources = append(user.Resources, mailbox)
	}
	return r.each(row)
}

func (r *reader) note(format string, args ...any) {
	if note := fmt.Sprintf(format, args...); !slices.Contains(r.notes, note) {
		r.notes = append(r.notes, note)
	}
}

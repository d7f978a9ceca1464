// Package importer reads the files that users come in, and writes those that they
// leave in. It streams, and judges only the form of a file: what a valid user is,
// the server decides. No message of its quotes a password or a hash.
//
// Where a file leaves doubt, it never guesses towards an active user or towards a
// password in clear text. CONTRIBUTING.md says how to add a format.
package importer

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"accountserver"
	"accountserver/api"
)

// Options settles what a file leaves open. Messages name each by its flag.
type Options struct {
	Format, Encoding string
	// DateOrder is dmy, mdy or ymd.
	DateOrder string
	// Zone is that of times which name none: UTC if it is nil.
	Zone *time.Location
	// Map gives the field of a column, an attribute or a key, or "-" to leave it out.
	Map map[string]string
	// Tenant is for the rows that name none.
	Tenant string
	// Mailboxes gives each user a mailbox at its address.
	Mailboxes bool
	// Strict fails a row that would otherwise be imported without one of its values.
	Strict bool
	// Piped is read in place of the file, unless it is nil.
	Piped []byte
}

// Summary is what was learned of the input as a whole.
type Summary struct {
	Format string
	// Unused is the columns and attributes that were not imported.
	Unused []string
	// PassedOver counts, by their kind, the entries that are no present person.
	PassedOver map[string]int
	Notes      []string
}

// Counts words a count for each kind, and returns their sum.
func Counts(byKind map[string]int) (text string, sum int) {
	var parts []string
	for _, kind := range slices.Sorted(maps.Keys(byKind)) {
		parts, sum = append(parts, fmt.Sprintf("%s: %d", kind, byKind[kind])), sum+byKind[kind]
	}
	return strings.Join(parts, ", "), sum
}

// reader is one reading of a file or a folder.
type reader struct {
	Options
	each  func(Row) error
	users int
	// hasUIDs says that some row may name a UID.
	hasUIDs bool
	// suspects is the values that stop the import until --map settles them.
	suspects   []suspect
	unused     map[string]bool
	suspicions map[string]suspicion
	passedOver map[string]int
	groupNames groupNames
	notes      []string
}

// Read gives each row to each, and stops at its first error. Rows come in order,
// but groups, mail domains and the users that name a UID come first. A fault of the whole input,
// such as an ambiguous date, comes before any row.
func Read(path string, options Options, each func(Row) error) (Summary, error) {
	r := &reader{Options: options, each: each, unused: map[string]bool{}, suspicions: map[string]suspicion{}, passedOver: map[string]int{}}
	err := r.checkOptions()
	if err == nil {
		err = r.read(path)
	}
	if err == nil && r.users == 0 && r.Format != exportFile.name && r.Format != postfixAdminTables.name {
		if err = errors.New("it holds no users"); len(r.passedOver) > 0 {
			kinds, _ := Counts(r.passedOver)
			err = fmt.Errorf("%w, and these were passed over: %s", err, kinds)
		}
	}
	return Summary{Format: r.Format, Unused: slices.Sorted(maps.Keys(r.unused)), PassedOver: r.passedOver, Notes: r.notes}, err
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
	s, err := r.openSource(path)
	if err != nil {
		return err
	}
	defer s.close()
	f, err := r.chooseFormat(s)
	if err != nil {
		return err
	}
	r.Format = f.name
	rows, err := f.open(r, s)
	if err == nil && !f.checksItself {
		err = rows(func(row Row) error {
			r.hasUIDs = r.hasUIDs || row.User.UID != 0
			return nil
		})
	}
	if err := cmp.Or(err, r.doubt()); err != nil {
		return err
	}
	counted := func(each func(Row) error) error {
		clear(r.passedOver)
		return rows(each)
	}
	if r.hasUIDs {
		return uidsFirst(r.emit, counted)
	}
	return counted(r.emit)
}

// uidsFirst scans once for the rows that name a UID, and again if there are others.
// The server would otherwise give an early row the number that a later one names.
func uidsFirst(emit func(Row) error, rows scan) error {
	var early, all, progress float64
	pass := func(second bool) error {
		late := false
		return rows(func(row Row) error {
			// A faulty row stays behind the one before it.
			if row.Err == nil {
				late = row.User.UID == 0 && row.Group == nil && (row.Mail == nil || row.Mail.Domain == nil)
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

// confine keeps the administrators of a server that moves into one tenant from
// administering all the others.
func (r *reader) confine(grants []api.PortableGrant) {
	for i := range grants {
		grants[i].Tenant = cmp.Or(grants[i].Tenant, r.Tenant)
	}
}

func (r *reader) emit(row Row) error {
	if row.Mail != nil {
		return r.each(row)
	}
	if row.Group != nil {
		if !row.Complete {
			row.Group.Tenant = cmp.Or(row.Group.Tenant, r.Tenant)
		}
		r.confine(row.Group.Grants)
		return r.each(row)
	}
	r.users++
	user := &row.User
	user.Tenant = cmp.Or(user.Tenant, r.Tenant)
	r.confine(user.Grants)
	if !r.Strict && !row.Complete {
		row.dropControls()
	}
	address := user.Email
	if strings.Contains(user.Name, "@") {
		address = user.Name
	}
	if r.Mailboxes && address != "" && len(user.Resources) == 0 {
		mailbox := api.PortableResource{Type: accountserver.ResourceEmail, Name: address}
		mailbox.Email = &api.MailboxChanges{QuotaLimit: row.quota, Aliases: row.aliases}
		user.Resources = append(user.Resources, mailbox)
	}
	if r.Strict && len(row.LeftOut) > 0 {
		row.fail(errors.New(row.LeftOut[slices.Min(slices.Collect(maps.Keys(row.LeftOut)))]))
	}
	return r.each(row)
}

// note adds a sentence to the report, once however often it is said.
func (r *reader) note(format string, args ...any) {
	if note := fmt.Sprintf(format, args...); !slices.Contains(r.notes, note) {
		r.notes = append(r.notes, note)
	}
}

// passOver counts an entry that is no present person. kind is a plural, such as "computers".
func (r *reader) passOver(kind string) { r.passedOver[kind]++ }

package importer

import (
	"database/sql"
	"errors"
	"fmt"
	"os"
	"slices"
)

// A format is one kind of file or folder that users come in.
type format struct {
	// name is what --format takes.
	name string
	// fits reports whether the source is of this format. It is nil for a format that
	// only --format can choose.
	fits func(r *reader, s *source) bool
	// open reads whatever the rows depend on, such as a header or the groups.
	open func(r *reader, s *source) (scan, error)
	// folders says that the source may be a folder.
	folders bool
	// checksItself says that open finds every doubt and every fault of the whole
	// input. Any other format is scanned once for them, before a row is imported.
	checksItself bool
}

// A scan gives each row to each, and stops at its first error. It may be run
// several times, and gives the same rows every time.
type scan func(each func(Row) error) error

// formats is in the order in which they are tried: the more exact ones come first.
var formats = []format{
	postfixAdminTables, bridgeTables, exportFile, keycloakRealm, kratosIdentities, auth0Users, ldifFile, autheliaFile,
	mailserverAccounts, csvdeFile, csvFile, tsvFile, htpasswdFile, passwdFile, stormpathFolder,
}

// Formats lists what Options.Format takes.
var Formats = func() (names []string) {
	for _, f := range formats {
		names = append(names, f.name)
	}
	slices.Sort(names)
	return names
}()

// source is the file or the folder that was named.
type source struct {
	// path is "" for standard input.
	path string
	// input is nil for a folder.
	*input
	// database is set in place of both.
	database *sql.DB
}

func (s *source) isFolder() bool { return s.input == nil }

func (s *source) close() {
	if !s.isFolder() {
		s.input.close()
	} else if s.database != nil {
		s.database.Close()
	}
}

func (r *reader) openSource(path string) (*source, error) {
	if database, err := r.openDatabase(path); database != nil || err != nil {
		return &source{database: database}, err
	}
	if r.Piped != nil {
		in, err := r.open(path)
		return &source{input: in}, err
	}
	info, err := os.Stat(path)
	if err != nil || info.IsDir() {
		return &source{path: path}, err
	}
	in, err := r.open(path)
	return &source{path: path, input: in}, err
}

func (r *reader) chooseFormat(s *source) (format, error) {
	if s.database != nil && r.Format != "" && r.Format != postfixAdminTables.name {
		return format{}, errors.New("it is a database, which only --format postfixadmin reads")
	}
	if r.Format != "" {
		f := formats[slices.IndexFunc(formats, func(f format) bool { return f.name == r.Format })]
		if s.isFolder() && !f.folders {
			return f, fmt.Errorf("it is a folder, and --format %s reads a file", f.name)
		}
		return f, nil
	}
	if !s.isFolder() && s.firstLine() == "" {
		return format{}, errors.New("it holds no users")
	}
	for _, f := range formats {
		if f.fits != nil && (f.folders || !s.isFolder()) && f.fits(r, s) {
			return f, nil
		}
	}
	if s.isJSON() {
		return format{}, errors.New("its format is not known: it is JSON, but not as accountctl, Keycloak, Kratos or Auth0 export it")
	}
	return format{}, fmt.Errorf("its format is not known: give --format; or, if it is CSV, %w", errNoHeader)
}

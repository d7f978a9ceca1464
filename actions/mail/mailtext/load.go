package mailtext

import (
	"embed"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"text/template"
	"time"

	"accountserver/internal/textfile"
	"accountserver/validators"
)

const extension = ".txt"

//go:embed builtin
var builtInFiles embed.FS

// Load reads KIND.txt and KIND.LANG.txt from dir, unless that is "", and from its
// subdirectories, which are named after tenants. It tries each template out.
func Load(dir string) (*Set, error) {
	s := &Set{builtIn: map[place]text{}, custom: map[place]text{}}
	files, err := builtInFiles.ReadDir("builtin")
	if err != nil {
		return nil, err
	}
	for _, file := range files {
		source, err := builtInFiles.ReadFile("builtin/" + file.Name())
		if err != nil {
			return nil, err
		}
		kind := Kind(strings.TrimSuffix(file.Name(), extension))
		if s.builtIn[place{kind: kind}], err = parse(file.Name(), kind, string(source)); err != nil {
			return nil, err
		}
	}
	if dir == "" {
		return s, nil
	}
	return s, s.readDir(dir, "")
}

func (s *Set) readDir(dir, tenant string) error {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		name, path := entry.Name(), filepath.Join(dir, entry.Name())
		if strings.HasPrefix(name, ".") {
			continue
		}
		info, err := os.Stat(path) // unlike the entry, it follows a link
		switch {
		case err != nil:
		case info.IsDir():
			if label, invalid := validators.Label(name); invalid != nil || tenant != "" {
				err = fmt.Errorf("%s: is not the directory of a tenant", path)
			} else {
				err = s.readDir(path, label)
			}
		case strings.HasSuffix(name, extension):
			err = s.readFile(path, tenant)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *Set) readFile(path, tenant string) error {
	kind, lang, _ := strings.Cut(strings.TrimSuffix(filepath.Base(path), extension), ".")
	if _, known := s.builtIn[place{kind: Kind(kind)}]; !known {
		return fmt.Errorf("%s: there is no mail of the kind %q", path, kind)
	}
	lang, err := validators.Lang(lang)
	if err != nil {
		return fmt.Errorf("%s: the language %w", path, err)
	}
	source, err := textfile.Read(path)
	if err != nil {
		return err
	}
	s.custom[place{Kind(kind), tenant, lang}], err = parse(path, Kind(kind), source)
	return err
}

func parse(name string, kind Kind, source string) (t text, err error) {
	head, body, _ := strings.Cut(source, "\n\n")
	subject, ok := strings.CutPrefix(head, "Subject:")
	if !ok || strings.Contains(subject, "\n") || strings.TrimSpace(subject) == "" || strings.TrimSpace(body) == "" {
		return t, fmt.Errorf(`%s: must be a line "Subject: ...", an empty line, and the body`, name)
	}
	if t.subject, err = template.New(name).Parse(subject); err != nil {
		return t, err
	}
	// The comment stands for the two lines above, so that errors count lines as the file does.
	if t.body, err = template.New(name).Parse("{{/*\n\n*/}}" + body); err != nil {
		return t, err
	}
	// Between them, the two samples take both sides of a test for an empty field.
	bare := Data{Username: "mira", Email: "mira@example.org"}
	if kind.HasLink() {
		bare.Link = "https://example.org/?token=TOKEN"
	}
	full := Data{
		Username: bare.Username, Email: bare.Email, Link: bare.Link, DisplayName: "Mira Voss", FirstName: "Mira", LastName: "Voss",
		Tenant: "acme", Lang: "en", NewEmail: "voss@example.org", ExpiresAt: time.Unix(0, 0).UTC(),
		Browser: "Firefox", OS: "Linux", Country: "DE", Names: "mira.example.org",
	}
	if _, _, err = t.render(full); err == nil {
		_, _, err = t.render(bare)
	}
	return t, err
}

package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"accountserver/internal/atomicfile"
	"accountserver/internal/textfile"
)

// savedSettings is the file of settings. A context is a named set of them, and
// those at the top hold while no context is chosen.
type savedSettings struct {
	Default  settings            `yaml:",inline"`
	Current  string              `yaml:"current_context"`
	Contexts map[string]settings `yaml:"contexts"`

	path, home string
	// document is edited in place, so that its comments are kept.
	document yaml.Node
}

// readSettings takes a missing file for an empty one, unless it was named and must exist.
func (a *app) readSettings(mustExist bool) (*savedSettings, error) {
	named := cmp.Or(a.settings.file, a.Getenv("ACCOUNTCTL_CONFIG"))
	saved := &savedSettings{path: named, home: a.Getenv("HOME")}
	if dir := a.Getenv("XDG_CONFIG_HOME"); saved.path == "" && dir != "" {
		saved.path = filepath.Join(dir, "accountctl", "config.yml")
	}
	if saved.path == "" && saved.home != "" {
		saved.path = filepath.Join(saved.home, ".config", "accountctl", "config.yml")
	}
	text, err := textfile.Read(saved.path)
	if (named == "" || !mustExist) && errors.Is(err, fs.ErrNotExist) {
		return saved, nil
	}
	if err != nil {
		return nil, usageErrorf("reading the settings: %w", err)
	}
	decoder := yaml.NewDecoder(strings.NewReader(text))
	decoder.KnownFields(true)
	if err := decoder.Decode(saved); err != nil && !errors.Is(err, io.EOF) {
		return nil, usageErrorf("%s may hold url, ca, key_file, client_cert, client_key_file, current_context and contexts: %w", saved.path, err)
	}
	return saved, yaml.Unmarshal([]byte(text), &saved.document)
}

// context returns the settings of a context, or those at the top for "". Their
// paths start from the file's folder.
func (f *savedSettings) context(name string) (settings, error) {
	s, found := f.Contexts[name]
	switch {
	case name == "":
		s = f.Default
	case len(f.Contexts) == 0:
		return s, usageErrorf(`there is no context %s: "accountctl login" and "accountctl context set" make one`, name)
	case !found:
		return s, usageErrorf("there is no context %s: choose from %s", name, strings.Join(slices.Sorted(maps.Keys(f.Contexts)), ", "))
	}
	for _, file := range s.files() {
		if rest, inHome := strings.CutPrefix(*file, "~/"); inHome {
			*file = filepath.Join(f.home, rest)
		} else if *file != "" && !filepath.IsAbs(*file) {
			*file = filepath.Join(filepath.Dir(f.path), *file)
		}
	}
	return s, nil
}

// loginKeyFile is where login keeps the key of a context: as the file of settings
// spells it, and as a path.
func (f *savedSettings) loginKeyFile(name string) (spelt, path string) {
	spelt = filepath.Join("keys", name+".key")
	return spelt, filepath.Join(filepath.Dir(f.path), spelt)
}

// set changes the value at a path in the document. "" removes it.
func (f *savedSettings) set(value string, path ...string) {
	if len(f.document.Content) == 0 {
		f.document = yaml.Node{Kind: yaml.DocumentNode, Content: []*yaml.Node{{}}}
	}
	at := f.document.Content[0]
	for depth, name := range path {
		if at.Kind != yaml.MappingNode {
			*at = yaml.Node{Kind: yaml.MappingNode}
		}
		i := 0
		for i < len(at.Content) && at.Content[i].Value != name {
			i += 2
		}
		if i == len(at.Content) {
			at.Style, at.Content = 0, append(at.Content, yamlText(name), &yaml.Node{})
		}
		if value == "" && depth == len(path)-1 {
			at.Content = slices.Delete(at.Content, i, i+2)
			return
		}
		at = at.Content[i+1]
	}
	text := yamlText(value)
	text.LineComment = at.LineComment
	*at = *text
}

func (f *savedSettings) checkWritable() error {
	if f.path == "" {
		return usageErrorf("HOME is not set: name the file of settings with --config")
	}
	return os.MkdirAll(filepath.Dir(f.path), 0o700)
}

func (f *savedSettings) write() error {
	if err := f.checkWritable(); err != nil {
		return err
	}
	text, err := formatYAML(&f.document)
	if err != nil {
		return fmt.Errorf("writing the settings: %w", err)
	}
	// The file may be a link into a repository of dotfiles.
	target, err := filepath.EvalSymlinks(f.path)
	if err != nil {
		target = f.path
	}
	return atomicfile.Write(target, []byte(text), 0o600)
}

// setContext stores those of the settings that are not empty.
func (f *savedSettings) setContext(name string, s settings) error {
	spelt, _ := f.loginKeyFile(name)
	for _, file := range s.files() {
		if *file == "" || *file == spelt {
			continue
		}
		var err error
		if *file, err = filepath.Abs(*file); err != nil {
			return err
		}
	}
	for _, setting := range [][2]string{{"url", s.URL}, {"ca", s.CA}, {"key_file", s.KeyFile}, {"client_cert", s.ClientCert}, {"client_key_file", s.ClientKey}} {
		if setting[1] != "" {
			f.set(setting[1], "contexts", name, setting[0])
		}
	}
	return nil
}

// forgetKey removes the key that login stored for a context. A key file that the
// user named is left alone.
func (f *savedSettings) forgetKey(name string) error {
	f.set("", "contexts", name, "key_file")
	_, path := f.loginKeyFile(name)
	if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

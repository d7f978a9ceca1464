package config

import (
	"errors"
	"os"
	"path/filepath"
	"reflect"

	"accountserver/internal/textfile"
	"accountserver/internal/yamlfile"
)

// Load reads the configuration at path, and the files that it names; an empty
// path gives the defaults. If the contents are wrong the error is Faults. Load
// writes nothing and keeps no state, so calling it again is a reload.
func Load(path string) (*Config, error) {
	return withWarnings(LoadInto[Config](path))
}

// Parse is Load for a file's contents. Relative paths start at dir.
func Parse(data []byte, dir string) (*Config, error) {
	return withWarnings(parseInto[Config](data, "configuration", dir))
}

// LoadInto is Load for another program's file, whose top level is the struct T.
func LoadInto[T any](path string) (value *T, warnings []string, err error) {
	if path == "" {
		return parseInto[T](nil, "default configuration", ".")
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, nil, err
	}
	return parseInto[T](data, path, filepath.Dir(path))
}

func withWarnings(cfg *Config, warnings []string, err error) (*Config, error) {
	if err != nil {
		return nil, err
	}
	cfg.Warnings = warnings
	return cfg, nil
}

func parseInto[T any](data []byte, file, dir string) (*T, []string, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, nil, err
	}
	text, err := textfile.Decode(data)
	if bad, ok := errors.AsType[*textfile.EncodingError](err); ok {
		return nil, nil, Faults{{File: file, Line: bad.Line, Message: bad.Reason}}
	} else if err != nil {
		return nil, nil, err
	}

	value := new(T)
	w := &walker{file: file, dir: dir, root: reflect.TypeFor[T](), given: map[string]position{}}
	if document, ok := yamlfile.Document(text, w.reportAt(position{})); ok {
		v := reflect.ValueOf(value).Elem()
		applyDefaults(v)
		w.walk(document, v, position{})
	}
	if len(w.faults) > 0 {
		return nil, nil, w.faults.sorted()
	}
	var warnings []string
	for _, warning := range w.warnings.sorted() {
		warnings = append(warnings, warning.String())
	}
	return value, warnings, nil
}

package config

import (
	"gopkg.in/yaml.v3"

	"accountserver/internal/yamlfile"
)

// reportAt records the faults that yamlfile finds within a position.
func (w *walker) reportAt(at position) func(yamlfile.Fault) {
	return func(f yamlfile.Fault) {
		if f.Key == "" {
			w.fault(at.onLine(f.Line), "%s", f.Message)
		} else {
			w.fault(at.child(f.Key, f.Line), "%s", f.Message)
		}
	}
}

func (w *walker) entries(mapping *yaml.Node, at position) []yamlfile.Entry {
	return yamlfile.Entries(mapping, w.reportAt(at))
}

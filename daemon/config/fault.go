package config

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Fault is one thing wrong with a configuration. It never holds a secret.
type Fault struct {
	File    string
	Line    int    // for a missing key, its section's; 0 if there is none
	Key     string // dotted, as the file spells it; empty for a syntax error
	Message string
}

// String has the form "FILE:LINE: KEY: MESSAGE".
func (f Fault) String() string {
	where := f.File
	if f.Line > 0 {
		where += fmt.Sprintf(":%d", f.Line)
	}
	if f.Key != "" {
		where += ": " + f.Key
	}
	return where + ": " + f.Message
}

// Faults is everything wrong with a configuration, in the file's order.
type Faults []Fault

// Error gives one fault a line.
func (faults Faults) Error() string {
	lines := make([]string, len(faults))
	for i, f := range faults {
		lines[i] = f.String()
	}
	return strings.Join(lines, "\n")
}

func (faults Faults) sorted() Faults {
	slices.SortStableFunc(faults, func(a, b Fault) int {
		return cmp.Or(cmp.Compare(a.Line, b.Line), cmp.Compare(a.Key, b.Key))
	})
	return slices.Compact(faults)
}

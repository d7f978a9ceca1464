package config

import (
	"fmt"
	"strings"
)

// place is a position in the tree of keys.
type place struct {
	key     string // dotted, in the first spelling: the name that checks use
	spelled string // dotted, as the file has it: the name that messages use
	line    int
}

func (p place) child(name string, line int) place {
	return place{join(p.key, name), join(p.spelled, printable(name)), line}
}

func (p place) element(i, line int) place {
	return place{indexed(p.key, i), indexed(p.spelled, i), line}
}

func (p place) onLine(line int) place {
	p.line = line
	return p
}

func join(parent, name string) string {
	if parent == "" || name == "" {
		return parent + name
	}
	return parent + "." + name
}

func indexed(key string, i int) string { return fmt.Sprintf("%s[%d]", key, i) }

// parentOf returns "" for a top-level key.
func parentOf(key string) string { return key[:max(strings.LastIndexAny(key, ".["), 0)] }

// printable makes a key from the file fit for a message. Invisible characters
// are shown, and a value that ran into its key ("dsn:user:password") is left out.
func printable(name string) string {
	if i := strings.IndexAny(name, ":= "); i >= 0 {
		name = name[:i+1] + "..."
	}
	if quoted := fmt.Sprintf("%+q", name); name == "" || quoted != `"`+name+`"` {
		return quoted
	}
	return name
}

package config

import (
	"fmt"
	"strings"
)

// position says where a value is, both in the tree of keys and in the file.
type position struct {
	key     string // dotted, with no aliases: the name that checks use
	spelled string // dotted, as the file has it: the name that messages use
	line    int
}

func (p position) child(name string, line int) position {
	return position{join(p.key, name), join(p.spelled, printable(name)), line}
}

func (p position) element(i, line int) position {
	return position{indexed(p.key, i), indexed(p.spelled, i), line}
}

func (p position) onLine(line int) position {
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

package config

import (
	"fmt"
	"slices"
	"strings"

	"accountserver/internal/textfile"
)

type checkable interface{ check(c *checker) }

// checker is what a section's check method reports faults and warnings to. Its
// methods take dotted keys that are relative to the section, and never an alias.
// The key "" is the section itself.
type checker struct {
	w       *walker
	section string
}

// fault makes the load fail. Pass it no secret, nor an error that may quote one.
func (c *checker) fault(key, format string, args ...any) { c.report(&c.w.faults, key, format, args...) }

// warn adds to the warnings of a load that succeeds.
func (c *checker) warn(key, format string, args ...any) {
	c.report(&c.w.warnings, key, format, args...)
}

func (c *checker) report(to *Faults, key, format string, args ...any) {
	key = join(c.section, key)
	var anchor position // the closest enclosing key that the file has
	for k := key; k != ""; k = parentOf(k) {
		if slices.Contains(c.w.unreadable, k) {
			return // already reported, and the check saw a value that the file does not hold
		}
		if at, ok := c.w.given[k]; ok && anchor.key == "" {
			anchor = at
		}
	}
	*to = append(*to, Fault{c.w.file, anchor.line, anchor.spelled + key[len(anchor.key):], fmt.Sprintf(format, args...)})
}

// has reports whether the file gives key a value, which tells a zero from a default.
func (c *checker) has(key string) bool {
	_, ok := c.w.given[join(c.section, key)]
	return ok
}

// path resolves a file name as the loader does a Path.
func (c *checker) path(name string) Path { return resolvePath(c.w.dir, name) }

func (c *checker) oneOf(key, value string, choices ...string) bool {
	ok := slices.Contains(choices, value)
	if !ok {
		c.fault(key, "must be one of %s, not %q", strings.Join(choices, ", "), firstWord(value))
	}
	return ok
}

func (c *checker) positive(key string, d Duration) {
	if d <= 0 {
		c.fault(key, "must be longer than 0")
	}
}

// notBlank checks a list of names.
func (c *checker) notBlank(key string, names []string) {
	for i, name := range names {
		if strings.TrimSpace(name) == "" {
			c.fault(indexed(key, i), "is empty")
		}
	}
}

func between[N int | int64](c *checker, key string, n, low, high N) bool {
	ok := low <= n && n <= high
	if !ok {
		c.fault(key, "must be between %d and %d, not %d", low, high, n)
	}
	return ok
}

func atLeast[N int | int64](c *checker, key string, n, low N) {
	if n < low {
		c.fault(key, "must be at least %d, not %d", low, n)
	}
}

// secretOrFile handles the pair KEY and KEY_file, of which one at most may be
// given, and leaves the secret in value. It returns the key that supplied it.
func (c *checker) secretOrFile(key string, value *Secret, file Path) (source string) {
	if file == "" {
		return key
	}
	source = key + "_file"
	if *value != "" {
		c.fault(source, "cannot be used together with %s; keep one", key)
		return key
	}
	secret, err := textfile.ReadSecret(string(file))
	if err != nil {
		c.fault(source, "%v", err)
	}
	*value = Secret(secret)
	return source
}

// listOrFile handles the pair KEY and KEY_file, of which both may be given. It
// appends the file's entries to list.
func (c *checker) listOrFile(key string, list *[]string, file Path) {
	if file == "" {
		return
	}
	entries, err := textfile.ReadList(string(file))
	if err != nil {
		c.fault(key+"_file", "%v", err)
	} else if len(entries) == 0 {
		c.warn(key+"_file", "%s has no entries", file)
	}
	*list = append(*list, entries...)
}

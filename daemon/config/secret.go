package config

import (
	"fmt"
	"io"
)

const redacted = "[redacted]"

// Secret is text that is redacted when printed, logged or marshalled.
type Secret string

// Reveal returns the text itself.
func (s Secret) Reveal() string { return string(s) }

func (Secret) String() string { return redacted }

// Format redacts under every verb, %#v and %d included.
func (Secret) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, redacted) }

// MarshalText redacts in JSON, YAML and slog.
func (Secret) MarshalText() ([]byte, error) { return []byte(redacted), nil }

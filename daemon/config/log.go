package config

import "strings"

// Log is the log section.
type Log struct {
	// Level is "debug", "info", "warn" or "error".
	Level string `yaml:"level"`
	// Format is "text" or "json".
	Format string `yaml:"format"`
}

func (l *Log) setDefaults() { l.Level, l.Format = "info", "text" }

func (l *Log) check(c *checker) {
	l.Level, l.Format = strings.ToLower(l.Level), strings.ToLower(l.Format)
	c.oneOf("level", l.Level, "debug", "info", "warn", "error")
	c.oneOf("format", l.Format, "text", "json")
}

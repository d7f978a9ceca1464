package config

import "time"

// Cache is the cache section.
type Cache struct {
	Enabled bool     `yaml:"enabled"`
	MaxSize int      `yaml:"max_size"` // MiB
	MaxAge  Duration `yaml:"max_age"`
	// Passwords is how long a password that was right is remembered; 0 is not at all.
	Passwords Duration `yaml:"passwords"`
}

func (s *Cache) setDefaults() {
	s.MaxSize = 64
	s.MaxAge = Duration(time.Minute)
}

func (s *Cache) check(c *checker) {
	between(c, "max_size", s.MaxSize, 1, 1<<20)
	c.positive("max_age", s.MaxAge)
}

package config

// Retention is the retention section: how long records are kept, where 0 means for ever.
type Retention struct {
	Events Duration `yaml:"events"`
	Audit  Duration `yaml:"audit"`
}

func (r *Retention) setDefaults() { r.Events = 30 * day }

package config

// Expiry is the expiry section.
type Expiry struct {
	// Lifetime is how long an account lasts from its creation or renewal; 0 means for ever.
	Lifetime Duration `yaml:"lifetime"`
	// Notice is how long before the end its event is raised; 0 means never.
	Notice Duration `yaml:"notice"`
	// Grace is how long an expired account is kept.
	Grace Duration `yaml:"grace"`
	// MaxDeletePercent is the share of all accounts that one run may delete.
	MaxDeletePercent int `yaml:"max_delete_percent"`
	// Unverified is how long an unverified user is kept after its last change; 0 means for ever.
	Unverified Duration `yaml:"unverified"`
}

func (e *Expiry) setDefaults() { e.Notice, e.Grace, e.MaxDeletePercent = 30*day, 30*day, 10 }

func (e *Expiry) check(c *checker) { between(c, "max_delete_percent", e.MaxDeletePercent, 0, 100) }

package config

// Expiry is the expiry section.
type Expiry struct {
	// Lifetime is how long an account lasts from its creation or renewal; 0 means for ever.
	Lifetime Duration `yaml:"lifetime"`
}

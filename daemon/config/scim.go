package config

// SCIM is the scim section.
type SCIM struct {
	// Passwords makes a password that a client sends the user's.
	Passwords bool `yaml:"passwords"`
	// DeleteUsers makes DELETE delete a user, and not only disable it.
	DeleteUsers bool `yaml:"delete_users"`
}

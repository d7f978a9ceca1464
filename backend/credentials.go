package backend

// Credentials is what proves a user, beside its main password. Stores keep it
// whole, as JSON.
type Credentials struct{}

// HasSecondFactor reports whether signing in takes more than the password.
func (Credentials) HasSecondFactor() bool { return false }

// HasEncryptionKeys reports whether the user has a key pair for its stored data.
func (Credentials) HasEncryptionKeys() bool { return false }

package ldap

import (
	"slices"

	"accountserver/backend"
)

// sealedPart is what a record keeps from those who can read the entry.
type sealedPart struct {
	backend.Credentials
	// ResourceHashes has the password hashes of resources, by their ids.
	ResourceHashes map[string]string `json:"resource_hashes,omitempty"`
}

// splitSecrets returns an account without its secrets, and those that are to be
// sealed. The main password's hash is in neither: it has an attribute of its own.
func splitSecrets(a *backend.Account) (*backend.Account, sealedPart) {
	public, part := *a, sealedPart{Credentials: a.Credentials, ResourceHashes: map[string]string{}}
	public.PasswordHash, public.PasswordScheme, public.Credentials = "", "", backend.Credentials{}
	public.Resources = slices.Clone(a.Resources)
	for i := range public.Resources {
		if r := &public.Resources[i]; r.PasswordHash != "" {
			part.ResourceHashes[r.ID], r.PasswordHash = r.PasswordHash, ""
		}
	}
	return &public, part
}

// restore puts the secrets back into an account.
func (part sealedPart) restore(a *backend.Account) {
	a.Credentials, a.Resources = part.Credentials, slices.Clone(a.Resources)
	for i := range a.Resources {
		a.Resources[i].PasswordHash = part.ResourceHashes[a.Resources[i].ID]
	}
}

package api

import (
	"fmt"
	"strings"

	"accountserver"
)

// PortableGroup is a group as it moves between systems. Its members name it themselves.
type PortableGroup struct {
	GroupCreateRequest
	Grants []PortableGrant `json:"grants,omitzero" jsonschema:"The permissions that it is granted."`
}

// PortableGrant is a grant as it moves with its user or its group.
type PortableGrant struct {
	Permission accountserver.Permission `json:"permission" jsonschema:"One of the server's permissions, or an application's own."`
	AccessScope
	Protected bool `json:"protected,omitzero" jsonschema:"Whether it is marked to outrank a caller who lacks it."`
}

// Portable returns the grant without its subject.
func (g AccessGrant) Portable() PortableGrant {
	return PortableGrant{Permission: g.Permission, AccessScope: g.AccessScope, Protected: g.Protected}
}

// Compare orders grants as an export does.
func (g PortableGrant) Compare(other PortableGrant) int {
	return strings.Compare(fmt.Sprint(g), fmt.Sprint(other))
}

// PortableIdentity is a link to an identity provider as it moves with its user.
type PortableIdentity struct {
	Provider string `json:"provider" jsonschema:"The provider's name in the configuration."`
	Issuer   string `json:"issuer" jsonschema:"The provider's issuer. The link is refused if the provider of that name has another."`
	Subject  string `json:"subject" jsonschema:"Who the user is to the provider."`
}

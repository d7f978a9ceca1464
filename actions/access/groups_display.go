package access

import (
	"accountserver/actions"
	"accountserver/backend"
	"accountserver/internal/secrets"
	"accountserver/validators"
)

// DisplayKey is what a group with this display name, in any letter case, is found by.
func DisplayKey(displayName string) string { return secrets.Digest(validators.Fold(displayName)) }

// nameAsElsewhere sets what another system calls a group. Both are kept as they are
// given, since that system compares them. nil leaves one alone.
func nameAsElsewhere(c *actions.Call, group *backend.Group, displayName, externalID *string) {
	if displayName != nil {
		group.DisplayName, group.DisplayKey = c.At("display_name").Take(validators.AttributeValue(*displayName)), ""
		if group.DisplayName != "" {
			group.DisplayKey = DisplayKey(group.DisplayName)
		}
	}
	if externalID != nil {
		group.ExternalID = c.At("external_id").Take(validators.AttributeValue(*externalID))
	}
}

package api

import (
	"time"

	"accountserver"
)

// APIKey describes a key, and never holds it.
type APIKey struct {
	ID          string                     `json:"id" jsonschema:"The key's id."`
	Name        string                     `json:"name" jsonschema:"What it is for."`
	Username    string                     `json:"username,omitzero" jsonschema:"The user whose key it is."`
	Principal   string                     `json:"principal,omitzero" jsonschema:"The principal whose key it is."`
	Narrowed    bool                       `json:"narrowed" jsonschema:"Whether it is confined to its permissions."`
	Permissions []accountserver.Permission `json:"permissions" jsonschema:"The most that a narrowed key may use."`
	Disabled    bool                       `json:"disabled" jsonschema:"Whether it is refused."`
	MadeBy      string                     `json:"made_by,omitzero" jsonschema:"The id of the key with which it was made, if any."`
	CreatedAt   time.Time                  `json:"created_at" jsonschema:"When it was made."`
	ExpiresAt   time.Time                  `json:"expires_at,omitzero" jsonschema:"When it stops working."`
	LastUsedAt  time.Time                  `json:"last_used_at,omitzero" jsonschema:"When it was last used, to within an hour."`
}

// APIKeyRequest names a key.
type APIKeyRequest struct {
	ID              string `json:"id" jsonschema:"The key's id."`
	WithDescendants bool   `json:"with_descendants,omitzero" jsonschema:"Only for apikey/revoke: also revoke the keys that were made with it, and with those."`
}

// APIKeyReply holds a key's description.
type APIKeyReply struct {
	APIKey APIKey `json:"apikey" jsonschema:"The key's description."`
}

// APIKeyCreate makes a key.
var APIKeyCreate = declare[APIKeyCreateRequest, APIKeyCreateReply](Descriptor{
	Path:    "apikey/create",
	Summary: "Create an API key. For another's, the caller must hold all that its owner holds, and user.write over a user.",
	Access:  Access{Permission: accountserver.PermissionAccessWrite, Scoped: true, Owner: true},
	Write:   true,
})

// APIKeyCreateRequest takes exactly one of Username and Principal.
type APIKeyCreateRequest struct {
	Name        string                     `json:"name" jsonschema:"What it is for."`
	Username    string                     `json:"username,omitzero" jsonschema:"The user whose key it is."`
	Principal   string                     `json:"principal,omitzero" jsonschema:"The principal whose key it is."`
	Permissions []accountserver.Permission `json:"permissions,omitzero" jsonschema:"Confines it to these, of whatever its owner holds at the time of a call. By default it is as narrow as the caller's own key."`
	ExpiresAt   time.Time                  `json:"expires_at,omitzero" jsonschema:"When it stops working. By default never, or with the key of the same owner that makes it."`
}

// APIKeyCreateReply holds the new key.
type APIKeyCreateReply struct {
	ID     string `json:"id" jsonschema:"The key's id."`
	Key    string `json:"key" secret:"true" jsonschema:"The key. It is never shown again."`
	APIKey APIKey `json:"apikey" jsonschema:"Its description."`
}

// APIKeyGet reads a key's description.
var APIKeyGet = declare[APIKeyRequest, APIKeyReply](Descriptor{
	Path:    "apikey/get",
	Summary: "Get the description of an API key.",
	Access:  Access{Permission: accountserver.PermissionAccessRead, Scoped: true, Owner: true},
})

// APIKeyList lists keys.
var APIKeyList = declare[APIKeyListRequest, APIKeyListReply](Descriptor{
	Path:    "apikey/list",
	Summary: "List a user's or principal's API keys, oldest first. With neither named: every key, for a caller who may read them all, or else the caller's.",
	Access:  Access{Permission: accountserver.PermissionAccessRead, Scoped: true, Owner: true},
})

// APIKeyListRequest takes at most one of Username and Principal.
type APIKeyListRequest struct {
	Username  string `json:"username,omitzero" jsonschema:"The user whose key it is."`
	Principal string `json:"principal,omitzero" jsonschema:"The principal whose key it is."`
	Page
}

// APIKeyListReply is a page of keys.
type APIKeyListReply struct {
	APIKeys []APIKey `json:"apikeys" jsonschema:"The keys' descriptions."`
	More
}

// APIKeyUpdate changes a key.
var APIKeyUpdate = declare[APIKeyUpdateRequest, APIKeyReply](Descriptor{
	Path:    "apikey/update",
	Summary: "Rename, disable or enable an API key. Enabling needs what making it would.",
	Access:  Access{Permission: accountserver.PermissionAccessWrite, Scoped: true, Owner: true},
	Write:   true,
})

// APIKeyUpdateRequest leaves alone every field that is nil.
type APIKeyUpdateRequest struct {
	ID       string  `json:"id" jsonschema:"The key's id."`
	Name     *string `json:"name,omitzero" jsonschema:"What it is for."`
	Disabled *bool   `json:"disabled,omitzero" jsonschema:"Whether it is refused."`
}

// APIKeyRevoke removes a key.
var APIKeyRevoke = declare[APIKeyRequest, Empty](Descriptor{
	Path:    "apikey/revoke",
	Summary: "Delete an API key.",
	Access:  Access{Permission: accountserver.PermissionAccessWrite, Scoped: true, Owner: true},
	Write:   true,
	Deletes: true,
})

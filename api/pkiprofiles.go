package api

import (
	"time"

	"accountserver"
)

// PKITerms is what a profile gives.
type PKITerms struct {
	Organization        string                     `json:"organization,omitzero" jsonschema:"The subject's organisation."`
	SANURIPrefix        string                     `json:"san_uri_prefix,omitzero" jsonschema:"Followed by the user's name, it makes a URI among the subject's names. It ends in / or :."`
	AllowServerUse      bool                       `json:"allow_server_use,omitzero" jsonschema:"Whether a certificate may be good for a TLS server too."`
	DefaultValidSeconds int64                      `json:"default_valid_seconds,omitzero" jsonschema:"The validity unless another is asked for: by default a day, or the longest if that is less."`
	MaxValidSeconds     int64                      `json:"max_valid_seconds,omitzero" jsonschema:"The longest validity: by default 30 days, or the default validity if that is more."`
	Permissions         []accountserver.Permission `json:"permissions,omitzero" jsonschema:"The most that a certificate may use here, of what its user holds: nothing by default, and everything with admin."`
	AccessScope
}

// PKITargets is who may use a profile.
type PKITargets struct {
	Usernames []string `json:"usernames,omitzero" jsonschema:"The users that it is aimed at. Only holders of the permission see them."`
	Groups    []string `json:"groups,omitzero" jsonschema:"The groups that it is aimed at. Only holders of the permission see them."`
}

// PKIProfile lets users have certificates issued to themselves.
type PKIProfile struct {
	Name string `json:"name" jsonschema:"Its name."`
	CA   string `json:"ca" jsonschema:"The CA that signs for it."`
	PKITerms
	PKITargets
	Disabled  bool      `json:"disabled" jsonschema:"It issues nothing, and its certificates cannot call this server."`
	CreatedAt time.Time `json:"created_at" jsonschema:"When it was made."`
}

// PKIProfileReply holds a profile.
type PKIProfileReply struct {
	Profile PKIProfile `json:"profile" jsonschema:"The profile."`
}

// PKIProfileRequest names a profile.
type PKIProfileRequest struct {
	Profile string `json:"profile" jsonschema:"The profile's name."`
}

// PKIProfileCreate makes a profile.
var PKIProfileCreate = declare[PKIProfileCreateRequest, PKIProfileReply](Descriptor{
	Path:    "pki/profile/create",
	Summary: "Create a profile by which users get client certificates for themselves.",
	Access:  pkiManage,
	Write:   true,
})

// PKIProfileCreateRequest describes a new profile.
type PKIProfileCreateRequest struct {
	Name string `json:"name" jsonschema:"Its name."`
	CA   string `json:"ca" jsonschema:"The CA that signs for it."`
	PKITerms
	PKITargets
}

// PKIProfileGet reads a profile.
var PKIProfileGet = declare[PKIProfileRequest, PKIProfileReply](Descriptor{
	Path:    "pki/profile/get",
	Summary: "Get a client profile.",
	Access:  pkiRead,
})

// PKIProfileList lists profiles.
var PKIProfileList = declare[PKIProfileListRequest, PKIProfileListReply](Descriptor{
	Path:    "pki/profile/list",
	Summary: "List the client profiles by name. A user without the permission gets the enabled ones that are aimed at it.",
	Access:  pkiOwnRead,
})

// PKIProfileListRequest chooses a page.
type PKIProfileListRequest struct{ Page }

// PKIProfileListReply is a page of profiles.
type PKIProfileListReply struct {
	Profiles []PKIProfile `json:"profiles" jsonschema:"The profiles."`
	More
}

// PKIProfileUpdate changes a profile.
var PKIProfileUpdate = declare[PKIProfileUpdateRequest, PKIProfileReply](Descriptor{
	Path:    "pki/profile/update",
	Summary: "Change a client profile. Its certificates lose at once what it no longer gives, and gain nothing.",
	Access:  pkiManage,
	Write:   true,
})

// PKIProfileUpdateRequest holds the fields to change. A list replaces the old one.
type PKIProfileUpdateRequest struct {
	Profile             string                     `json:"profile" jsonschema:"The profile's name."`
	Organization        *string                    `json:"organization,omitzero" jsonschema:"The subject's organisation."`
	SANURIPrefix        *string                    `json:"san_uri_prefix,omitzero" jsonschema:"What comes before the user's name in a URI. Empty is no URI."`
	AllowServerUse      *bool                      `json:"allow_server_use,omitzero" jsonschema:"Whether a certificate may be good for a TLS server too."`
	DefaultValidSeconds *int64                     `json:"default_valid_seconds,omitzero" jsonschema:"The validity unless another is asked for."`
	MaxValidSeconds     *int64                     `json:"max_valid_seconds,omitzero" jsonschema:"The longest validity."`
	Permissions         []accountserver.Permission `json:"permissions,omitzero" jsonschema:"The most that a certificate may use here."`
	Tenant              *string                    `json:"tenant,omitzero" jsonschema:"The tenant that they are confined to. Empty is none."`
	Project             *string                    `json:"project,omitzero" jsonschema:"The slug of the project that they are confined to. Empty is none."`
	PKITargets
	Disabled *bool `json:"disabled,omitzero" jsonschema:"Stop it from issuing, and its certificates from calling this server."`
}

// PKIProfileDelete removes a profile.
var PKIProfileDelete = declare[PKIProfileRequest, Empty](Descriptor{
	Path:    "pki/profile/delete",
	Summary: "Delete a client profile, and revoke its certificates.",
	Access:  pkiManage,
	Write:   true,
	Deletes: true,
})

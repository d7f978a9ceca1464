package api

import (
	"time"

	"accountserver"
)

// UserSearch lists users.
var UserSearch = declare[UserSearchRequest, UserSearchReply](Descriptor{
	Path:    "user/search",
	Summary: "List the users that match every given filter, by name unless another order is asked for.",
	Access:  Access{Permission: accountserver.PermissionUserRead, Scoped: true},
})

// UserSearchRequest holds the filters of UserSearch.
type UserSearchRequest struct {
	Pattern    string                   `json:"pattern,omitzero" jsonschema:"The name, with * for any run of characters."`
	Email      string                   `json:"email,omitzero" jsonschema:"The contact address, with * for any run of characters."`
	Tenant     string                   `json:"tenant,omitzero" jsonschema:"The tenant."`
	Status     accountserver.UserStatus `json:"status,omitzero" jsonschema:"The status."`
	Attributes map[string]string        `json:"attributes,omitzero" jsonschema:"Attributes that the user has, with exactly these values. At most 10."`

	Text   string   `json:"text,omitzero" jsonschema:"At most 10 words, each of which is part of one of the user's names or mail addresses. Case and accents are ignored."`
	IDs    []string `json:"ids,omitzero" jsonschema:"The users' ids: 1,000 at most. An empty list matches nobody."`
	Group  string   `json:"group,omitzero" jsonschema:"A group that the user is in. Needs the permission access.read too."`
	Role   string   `json:"role,omitzero" jsonschema:"One of the user's roles."`
	Shard  string   `json:"shard,omitzero" jsonschema:"The user's partition."`
	Has2FA *bool    `json:"has_2fa,omitzero" jsonschema:"Whether the user has a second factor."`

	CreatedSince   time.Time `json:"created_since,omitzero" jsonschema:"Made at this time or later."`
	CreatedUntil   time.Time `json:"created_until,omitzero" jsonschema:"Made before this time."`
	ExpiresSince   time.Time `json:"expires_since,omitzero" jsonschema:"Expires at this time or later. A user who never expires does not match."`
	ExpiresUntil   time.Time `json:"expires_until,omitzero" jsonschema:"Expires before this time."`
	LastLoginSince time.Time `json:"last_login_since,omitzero" jsonschema:"Has signed in at this time or later. Needs the permission history.read too."`
	LastLoginUntil time.Time `json:"last_login_until,omitzero" jsonschema:"Last signed in before this time, or never. Needs the permission history.read too."`

	Sort       UserOrder `json:"sort,omitzero" jsonschema:"What to sort by. The name by default. last_login needs the permission history.read too."`
	Descending bool      `json:"descending,omitzero" jsonschema:"Reverse the order."`
	WithTotal  bool      `json:"with_total,omitzero" jsonschema:"Also count the matches of all pages."`
	Page
}

// UserOrder is what users are sorted by.
type UserOrder string

// Values lists every order.
func (UserOrder) Values() []string {
	return []string{"name", "email", "display_name", "last_name", "created_at", "expires_at", "last_login"}
}

// UserSearchReply is a page of users.
type UserSearchReply struct {
	Users []accountserver.User `json:"users" jsonschema:"The users."`
	Total *int64               `json:"total,omitzero" jsonschema:"How many users match, on all pages. Only with with_total."`
	More
}

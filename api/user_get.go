package api

import (
	"reflect"

	"accountserver"
)

// UserGetWith reads a user, and what other parts of the server and the operator's own
// databases know of it.
var UserGetWith = declare[UserGetRequest, UserGetReply](Descriptor{
	Path:    "user/get",
	Summary: "Get a user with its resources, and with the further parts that are asked for.",
	Access:  Access{Permission: accountserver.PermissionUserRead, Owner: true, ByPassword: true},
	Target:  TargetUser,
})

// UserGet reads a user. It is the same call as UserGetWith, without the further parts.
var UserGet = func() Call[UserRequest, UserReply] {
	d := UserGetWith.Descriptor
	d.Request, d.Reply = reflect.TypeFor[UserRequest](), reflect.TypeFor[UserReply]()
	return Call[UserRequest, UserReply]{d}
}()

// UserPart is something that UserGetWith can add to a user.
type UserPart string

// The parts.
const (
	UserPartGroups       UserPart = "groups"
	UserPartLastLogins   UserPart = "last_logins"
	UserPartCertificates UserPart = "certificates"
	UserPartSources      UserPart = "sources"
)

// Values lists every part.
func (UserPart) Values() []string {
	return []string{"groups", "last_logins", "certificates", "sources"}
}

// UserGetRequest names a user, and the parts to add.
type UserGetRequest struct {
	Username string     `json:"username" jsonschema:"The user's name."`
	With     []UserPart `json:"with,omitzero" jsonschema:"The parts to add: any of groups, last_logins, certificates and sources. Each needs the permission of the call that lists it."`
}

// UserGetReply has a part only if it was asked for, and is named in neither Withheld nor Failed.
type UserGetReply struct {
	User            accountserver.User     `json:"user" jsonschema:"The user."`
	Groups          []Group                `json:"groups,omitzero" jsonschema:"Its groups, as group/list gives them."`
	LastLogins      []LastLogin            `json:"last_logins,omitzero" jsonschema:"Its last login to each service, as get_last_login gives them."`
	Certificates    []Cert                 `json:"certificates,omitzero" jsonschema:"Its ACME certificates, as cert/list gives them."`
	PKICertificates []PKICertificate       `json:"pki_certificates,omitzero" jsonschema:"With certificates: those of the server's own X.509 CAs, as pki/certificate/search gives them."`
	SSHCertificates []SSHIssuance          `json:"ssh_certificates,omitzero" jsonschema:"With certificates: its SSH certificates, as ssh/certificate/list gives them."`
	Sources         map[string][]SourceRow `json:"sources,omitzero" jsonschema:"The rows of each of the operator's sources, by its name."`
	Withheld        []string               `json:"withheld,omitzero" jsonschema:"The fields that the caller may not read, such as groups or sources.blogs."`
	Failed          []string               `json:"failed,omitzero" jsonschema:"The fields whose back end failed, or took too long. The log has the cause."`
	Truncated       []string               `json:"truncated,omitzero" jsonschema:"The fields that have more rows than are shown."`
}

// SourceRow holds the values of one row as text, by the names of their columns. One that is NULL is left out.
type SourceRow = map[string]string

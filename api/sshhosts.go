package api

import "time"

// SSHHostKeyPolicy says how a server's host keys come to be pinned.
type SSHHostKeyPolicy string

// The policies.
const (
	SSHStrict          SSHHostKeyPolicy = "strict"
	SSHTrustOnFirstUse SSHHostKeyPolicy = "trust_on_first_use"
)

// Values lists every policy.
func (SSHHostKeyPolicy) Values() []string {
	return []string{string(SSHStrict), string(SSHTrustOnFirstUse)}
}

// SSHInventoryQuery chooses whose servers, server groups or profiles to list.
// By default a holder of ssh.read gets the shared ones, and a user its own.
type SSHInventoryQuery struct {
	Username string `json:"username,omitzero" jsonschema:"List this user's own, rather than the shared ones."`
	Name     string `json:"name,omitzero" jsonschema:"Only the one with this name."`
	Page
}

// SSHServer is a host in the inventory.
type SSHServer struct {
	ID            string           `json:"id" jsonschema:"Its id."`
	Name          string           `json:"name" jsonschema:"Its name."`
	Personal      bool             `json:"personal" jsonschema:"Whether it is one user's own."`
	Host          string           `json:"host" jsonschema:"Its host name or address."`
	Port          int64            `json:"port" jsonschema:"Its port."`
	Description   string           `json:"description,omitzero" jsonschema:"What it is for."`
	Tags          []string         `json:"tags" jsonschema:"Its tags."`
	HostKeyPolicy SSHHostKeyPolicy `json:"host_key_policy" jsonschema:"Whether the first report may pin its host keys."`
	HostKeys      []string         `json:"host_keys" jsonschema:"Its pinned host keys."`
	Disabled      bool             `json:"disabled" jsonschema:"A disabled server is on no user's list."`
	CreatedAt     time.Time        `json:"created_at" jsonschema:"When it was added."`
}

// SSHServerSettings is what both creating and changing a server may set.
type SSHServerSettings struct {
	Port          *int64            `json:"port,omitzero" jsonschema:"Its port; 22 at first."`
	Description   *string           `json:"description,omitzero" jsonschema:"What it is for."`
	Tags          *[]string         `json:"tags,omitzero" jsonschema:"All of its tags."`
	HostKeyPolicy *SSHHostKeyPolicy `json:"host_key_policy,omitzero" jsonschema:"strict at first. With trust_on_first_use, a report pins the keys of a server that has none."`
	HostKeys      *[]string         `json:"host_keys,omitzero" text:"multiline" jsonschema:"All of its host keys, each as in a .pub file."`
	Disabled      *bool             `json:"disabled,omitzero" jsonschema:"Leave it off every user's list."`
}

// SSHServerReply holds a server.
type SSHServerReply struct {
	Server SSHServer `json:"server" jsonschema:"The server."`
}

// SSHServerRequest names a server.
type SSHServerRequest struct {
	ServerID string `json:"server_id" jsonschema:"The server's id."`
}

// SSHServerCreate adds a server.
var SSHServerCreate = declare[SSHServerCreateRequest, SSHServerReply](Descriptor{
	Path:    "ssh/server/create",
	Summary: "Add a server to the SSH inventory. Any user may add a personal one.",
	Access:  sshOwnWrite,
	Write:   true,
})

// SSHServerCreateRequest describes a new server.
type SSHServerCreateRequest struct {
	Name     string `json:"name" jsonschema:"Its name, as typed after ssh."`
	Host     string `json:"host" jsonschema:"Its host name or address."`
	Personal bool   `json:"personal,omitzero" jsonschema:"Make it the calling user's own, rather than shared."`
	SSHServerSettings
}

// SSHServerUpdate changes a server.
var SSHServerUpdate = declare[SSHServerUpdateRequest, SSHServerReply](Descriptor{
	Path:    "ssh/server/update",
	Summary: "Change an SSH server, or replace its pinned host keys.",
	Access:  sshOwnWrite,
	Write:   true,
})

// SSHServerUpdateRequest holds the fields to change.
type SSHServerUpdateRequest struct {
	SSHServerRequest
	Host *string `json:"host,omitzero" jsonschema:"Its host name or address."`
	SSHServerSettings
}

// SSHServerReportHostKeys says which keys a server showed.
var SSHServerReportHostKeys = declare[SSHServerReportRequest, SSHServerReply](Descriptor{
	Path:    "ssh/server/report_host_keys",
	Summary: "Report the host keys that an SSH server showed. The first report pins them if the policy allows; any other with a key that is not pinned gets conflict.",
	Access:  sshOwnWrite,
	Write:   true,
})

// SSHServerReportRequest holds the keys that were seen.
type SSHServerReportRequest struct {
	SSHServerRequest
	HostKeys []string `json:"host_keys" text:"multiline" jsonschema:"The keys, each as in a .pub file."`
}

// SSHServerDelete removes a server.
var SSHServerDelete = declare[SSHServerRequest, Empty](Descriptor{
	Path:    "ssh/server/delete",
	Summary: "Remove an SSH server, also from its groups, and the profiles that name it.",
	Access:  sshOwnWrite,
	Write:   true,
	Deletes: true,
})

// SSHServerList lists servers.
var SSHServerList = declare[SSHServerListRequest, SSHServerListReply](Descriptor{
	Path:    "ssh/server/list",
	Summary: "List the shared SSH servers by name. A user without the permission gets its personal ones.",
	Access:  sshOwnRead,
})

// SSHServerListRequest holds the filters of SSHServerList.
type SSHServerListRequest struct {
	Tag string `json:"tag,omitzero" jsonschema:"Only those with this tag."`
	SSHInventoryQuery
}

// SSHServerListReply is a page of servers.
type SSHServerListReply struct {
	Servers []SSHServer `json:"servers" jsonschema:"The servers."`
	More
}

// SSHAccessList lists where a user may go.
var SSHAccessList = declare[SSHAccessListRequest, SSHAccessListReply](Descriptor{
	Path:    "ssh/access/list",
	Summary: "List the SSH servers that a user's access profiles lead to, by alias.",
	Access:  sshOwnRead,
})

// SSHAccessRequest names the user whose servers are wanted.
type SSHAccessRequest struct {
	Username string `json:"username,omitzero" jsonschema:"The user; the caller by default. Another needs the permission."`
	Tag      string `json:"tag,omitzero" jsonschema:"Only the servers with this tag."`
}

// SSHAccessListRequest chooses a page of a user's servers.
type SSHAccessListRequest struct {
	SSHAccessRequest
	Page
}

// SSHAccess is a server as one user reaches it.
type SSHAccess struct {
	SSHServer
	Alias       string   `json:"alias" jsonschema:"Its Host in ssh_config: its name, or NAME+own for a personal server with the name of a shared one."`
	RemoteUsers []string `json:"remote_users" jsonschema:"Who the user may be there, in the order of the profiles' names. ssh_config has the first."`
}

// SSHAccessListReply is a page of a user's servers.
type SSHAccessListReply struct {
	Servers []SSHAccess `json:"servers" jsonschema:"The servers."`
	More
}

// SSHKnownHosts writes a user's known_hosts.
var SSHKnownHosts = declare[SSHAccessRequest, SSHKnownHostsReply](Descriptor{
	Path:    "ssh/known_hosts",
	Summary: "Get the pinned host keys of a user's servers, as a known_hosts file.",
	Access:  sshOwnRead,
})

// SSHKnownHostsReply holds a file.
type SSHKnownHostsReply struct {
	KnownHosts string `json:"known_hosts" jsonschema:"The file's text."`
}

// SSHConfig writes a user's ssh_config.
var SSHConfig = declare[SSHAccessRequest, SSHConfigReply](Descriptor{
	Path:    "ssh/config",
	Summary: "Get a user's servers as an ssh_config file.",
	Access:  sshOwnRead,
})

// SSHConfigReply holds a file.
type SSHConfigReply struct {
	SSHConfig string `json:"ssh_config" jsonschema:"The file's text."`
}

package api

import (
	"time"

	"accountserver"
)

// Repo is a git repository. The server knows who may use it, and a git host keeps its data.
type Repo struct {
	ID          string      `json:"id" jsonschema:"Never changes, and is never given to another. The git host keeps the data in the folder ID.git."`
	Project     string      `json:"project" jsonschema:"The slug of the project that owns it."`
	Name        string      `json:"name" jsonschema:"Unique in that project. Never changes."`
	Tenant      string      `json:"tenant" jsonschema:"The project's tenant, if any."`
	Description string      `json:"description" jsonschema:"Free text."`
	SharedWith  []RepoShare `json:"shared_with" jsonschema:"The other projects whose members may use it. A caller who cannot read the owning project sees only its own."`
	CreatedAt   time.Time   `json:"created_at" jsonschema:"When it was made."`
}

// RepoShare lets the members of another project use a repository.
type RepoShare struct {
	Project  string `json:"project" jsonschema:"The other project's slug."`
	Writable bool   `json:"writable" jsonschema:"Whether its writers may push. Otherwise its members only fetch."`
}

// RepoRequest names a repository.
type RepoRequest struct {
	Project string `json:"project" jsonschema:"The slug of the project that owns it."`
	Name    string `json:"name" jsonschema:"The repository's name."`
}

// RepoReply holds a repository as it now is.
type RepoReply struct {
	Repo Repo `json:"repo" jsonschema:"The repository."`
}

// RepoCreate makes a repository.
var RepoCreate = declare[RepoCreateRequest, RepoReply](Descriptor{
	Path:    "repo/create",
	Summary: "Create a git repository in a project. The git host makes its folder at the first use.",
	Access:  accessWriters,
	Write:   true,
})

// RepoCreateRequest describes a new repository.
type RepoCreateRequest struct {
	Project     string `json:"project" jsonschema:"The slug of the project that is to own it."`
	Name        string `json:"name" jsonschema:"Unique in that project: a-z, 0-9 and . _ - with a letter or a digit first, and without .git at the end."`
	Description string `json:"description,omitzero" jsonschema:"Free text."`
}

// RepoGet reads a repository.
var RepoGet = declare[RepoRequest, RepoReply](Descriptor{
	Path:    "repo/get",
	Summary: "Get a repository that one of the caller's projects owns or shares.",
	Access:  accessReaders,
})

// RepoList lists repositories.
var RepoList = declare[RepoListRequest, RepoListReply](Descriptor{
	Path:    "repo/list",
	Summary: "List the repositories that a project owns and those that are shared with it, by owning project and name.",
	Access:  accessReaders,
})

// RepoListRequest names a project.
type RepoListRequest struct {
	Project string `json:"project" jsonschema:"The project's slug."`
	Page
}

// RepoListReply is a page of repositories.
type RepoListReply struct {
	Repos []Repo `json:"repos" jsonschema:"The repositories."`
	More
}

// RepoUpdate changes a repository.
var RepoUpdate = declare[RepoUpdateRequest, RepoReply](Descriptor{
	Path:    "repo/update",
	Summary: "Change the given fields of a repository.",
	Access:  accessWriters,
	Write:   true,
})

// RepoUpdateRequest leaves alone every field that is nil.
type RepoUpdateRequest struct {
	RepoRequest
	Description *string `json:"description,omitzero" jsonschema:"Free text."`
}

// RepoDelete removes a repository.
var RepoDelete = declare[RepoRequest, Empty](Descriptor{
	Path:    "repo/delete",
	Summary: "Delete a repository, if it exists. Its folder stays on the git host, and a new repository of the same name starts empty.",
	Access:  accessWriters,
	Write:   true,
	Deletes: true,
})

// RepoShareWith shares a repository.
var RepoShareWith = declare[RepoShareRequest, RepoReply](Descriptor{
	Path:    "repo/share",
	Summary: "Let the members of another project of the same tenant use a repository, or change whether they may push.",
	Access:  accessWriters,
	Write:   true,
})

// RepoShareRequest names a repository and another project.
type RepoShareRequest struct {
	RepoRequest
	WithProject string `json:"with_project" jsonschema:"The other project's slug."`
	Writable    bool   `json:"writable,omitzero" jsonschema:"Let its writers push. Otherwise its members only fetch."`
}

// RepoUnshare undoes RepoShareWith.
var RepoUnshare = declare[RepoUnshareRequest, Empty](Descriptor{
	Path:    "repo/unshare",
	Summary: "Stop sharing a repository with a project. An administrator of either project may.",
	Access:  accessWriters,
	Write:   true,
})

// RepoUnshareRequest names a repository and another project.
type RepoUnshareRequest struct {
	RepoRequest
	WithProject string `json:"with_project" jsonschema:"The other project's slug."`
}

// hostAccess admits the web servers and git hosts that ask whom to let in.
var hostAccess = Access{Permission: accountserver.PermissionAuthCheck, Scoped: true}

// RepoFindSSHKey answers the sshd of a git host, where all users log in under one name.
var RepoFindSSHKey = declare[RepoFindSSHKeyRequest, RepoFindSSHKeyReply](Descriptor{
	Path:    "repo/find_ssh_key",
	Summary: "Find an SSH key by its fingerprint, for a git host's sshd. There is none unless its user can sign in.",
	Access:  hostAccess,
})

// RepoFindSSHKeyRequest names the key that a client has offered.
type RepoFindSSHKeyRequest struct {
	Fingerprint string `json:"fingerprint" jsonschema:"The key's fingerprint: SHA256:..."`
}

// RepoFindSSHKeyReply holds the key, if sshd should admit it.
type RepoFindSSHKeyReply struct {
	PublicKey string `json:"public_key,omitzero" jsonschema:"The key's type and base64, without its comment."`
}

// RepoCheckSSHKey decides each git command that comes over SSH.
var RepoCheckSSHKey = declare[RepoCheckSSHKeyRequest, RepoCheckSSHKeyReply](Descriptor{
	Path:    "repo/check_ssh_key",
	Summary: "Say whether the user who has an SSH key may fetch from a repository, or push to it. The caller must have seen proof of the key.",
	Access:  hostAccess,
})

// RepoCheckSSHKeyRequest names a key and a repository.
type RepoCheckSSHKeyRequest struct {
	RepoRequest
	Fingerprint string `json:"fingerprint" jsonschema:"The key's fingerprint: SHA256:..."`
	Write       bool   `json:"write,omitzero" jsonschema:"Ask about a push."`
}

// RepoCheckSSHKeyReply is the decision.
type RepoCheckSSHKeyReply struct {
	Allowed  bool   `json:"allowed" jsonschema:"Whether the user may."`
	Reason   string `json:"reason,omitzero" jsonschema:"Why not, in words for the user."`
	Username string `json:"username,omitzero" jsonschema:"The user, if it may."`
	RepoID   string `json:"repo_id,omitzero" jsonschema:"The repository's id, if the user may."`
}

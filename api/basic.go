package api

// AuthBasic decides a request that a web server holds, for GET /auth/basic.
var AuthBasic = declare[AuthBasicRequest, AuthBasicReply](Descriptor{
	Path:             "auth/basic",
	Summary:          "Check a person's name and password, and say whether the person may pass. A wrong one is login_failed.",
	Access:           hostAccess,
	SpendsCredential: true,
	Internal:         true,
})

// AuthBasicRequest has at most one of DAV, Site, Group and Repo. With none, every user may pass.
type AuthBasicRequest struct {
	Username   string `json:"username,omitzero" jsonschema:"The name that the person typed. It is empty before the browser has asked."`
	Password   string `json:"password,omitzero" secret:"true" jsonschema:"The password that the person typed."`
	RemoteAddr string `json:"remote_addr,omitzero" jsonschema:"The person's IP address, by which failures are throttled too."`
	DAV        string `json:"dav,omitzero" jsonschema:"The WebDAV login that may pass."`
	Site       string `json:"site,omitzero" jsonschema:"The site or domain whose owner may pass."`
	Group      string `json:"group,omitzero" jsonschema:"The group whose members may pass."`
	Repo       string `json:"repo,omitzero" jsonschema:"The repository, as PROJECT/NAME, whose users may pass."`
	Write      bool   `json:"write,omitzero" jsonschema:"Whether the request changes the login's files, the site or the repository."`
}

// AuthBasicReply is the decision on a person whose password was right. A refusal
// is no error, so that each image of a page does not cost an audit entry.
type AuthBasicReply struct {
	Allowed bool   `json:"allowed" jsonschema:"Whether the person may pass."`
	Reason  string `json:"reason,omitzero" jsonschema:"Why not, in words for the person."`
	Name    string `json:"name,omitzero" jsonschema:"The name of the user or the WebDAV login, if it may pass."`
	Homedir string `json:"homedir,omitzero" jsonschema:"The WebDAV login's folder."`
	RepoID  string `json:"repo_id,omitzero" jsonschema:"The repository's id."`
}

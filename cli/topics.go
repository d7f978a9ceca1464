package cli

import "github.com/spf13/cobra"

// tasks are the headings of the first help screen, each with its commands. A
// group of commands has a description here, and any other has its own.
var tasks = []struct {
	title    string
	commands map[string]string
}{
	{"People", map[string]string{
		"user": "Create, find, change, unlock and delete users", "group": "Manage groups and their members",
		"bulk":    "Disable, enable, invite or expire many users at once",
		"session": "List and end login sessions", "expiry": "See who expires, and confirm deletions",
		"identity": "Link users to accounts at identity providers", "identifier": "Keep users' identifiers in other systems",
		"consent": "Record consent to studies", "auth": "Check passwords and sign people in, as a panel does",
		"import": "", "export": "",
	}},
	{"Mail and hosting", map[string]string{
		"resource": "Manage mailboxes, lists, sites, databases and DNS names", "mail-domain": "Host mail domains",
		"forward": "Pass an address's mail on", "mail": "Look addresses up, as a mail server does",
		"dns": "See users' subdomains, and repair the zone", "repo": "Manage git repositories",
		"git": "Serve git repositories, for sshd and a web server",
	}},
	{"Access", map[string]string{
		"tenant": "Manage the organisations that share the server", "permission": "Grant, revoke and check permissions",
		"principal": "Manage the accounts of programs", "apikey": "Create and revoke API keys",
		"binding": "Let client certificates act as principals", "project": "Manage projects and the roles in them",
		"oidc": "Manage the applications that sign in with OpenID Connect", "apply": "", "dump": "",
		"managed": "See what apply remembers of its files",
	}},
	{"Certificates and SSH", map[string]string{
		"ssh": "Sign SSH keys, and manage CAs, grants and servers", "pki": "Run X.509 CAs",
		"cert": "Order, renew and revoke ACME certificates", "acme": "Manage ACME profiles, and order with them",
	}},
	{"Login history", map[string]string{
		"get-last-login": "", "get-user-logs": "", "get-user-devices": "", "get-unused-accounts": "",
		"check-device": "", "add-log": "", "set-last-login": "",
	}},
	{"Running the server", map[string]string{
		"audit": "Search the audit log", "events": "", "job": "List, retry and cancel background jobs",
		"cluster": "See the nodes, and hand over the lead", "migration": "Move the accounts to another store",
		"clock": "Confirm the time after the clock has jumped", "settings": "Show the settings in force",
	}},
	{"Your connection", map[string]string{
		"login": "", "logout": "", "whoami": "", "context": "Keep the settings of several servers, and switch between them",
		"caller": "Show the caller and its rights", "call": "",
	}},
}

// groupByTask leaves a command that tasks lacks under cobra's own last heading.
func groupByTask(root *cobra.Command) {
	for _, task := range tasks {
		root.AddGroup(&cobra.Group{ID: task.title, Title: task.title + ":"})
		for name, description := range task.commands {
			cmd := child(root, name)
			if cmd == nil {
				continue
			}
			if cmd.GroupID = task.title; description != "" {
				cmd.Short, cmd.Long = description, description+"."
			}
		}
	}
}

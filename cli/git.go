package cli

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"accountserver/api"
	"accountserver/cli/githost"
	"accountserver/client"
)

func init() {
	addCommand("git", (*app).gitAuthorizedKeysCommand)
	addCommand("git", (*app).gitServeCommand)
	addCommand("git", (*app).gitHTTPBackendCommand)
}

// gitHost gives a command the flag --root, which sets that of the host.
func (a *app) gitHost(cmd *cobra.Command) *githost.Host {
	host := &githost.Host{Stdin: a.Stdin, Stdout: a.Stdout, Stderr: a.Stderr, Getenv: a.Getenv}
	cmd.Flags().StringVar(&host.Root, "root", "/srv/git", "The `FOLDER` that holds the repositories, as an absolute path.")
	return host
}

func (a *app) gitAuthorizedKeysCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "authorized-keys FINGERPRINT",
		Short: "Print a user's SSH key with its forced command, for the sshd of a git host",
		Long: `Print the line that admits a key to "accountctl git serve" and nothing else. That
command gets the flags that this one was given, so name files by absolute paths. It
prints nothing unless the key's user can sign in, and fails if it cannot tell.`,
		Example: "  AuthorizedKeysCommand /usr/bin/accountctl git authorized-keys --config /etc/accountctl-git/config.yml %f",
		Args:    cobra.ExactArgs(1), ValidArgsFunction: cobra.NoFileCompletions,
	}
	host := a.gitHost(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if !filepath.IsAbs(host.Root) {
			return usageErrorf("--root must be an absolute path")
		}
		c, err := a.client()
		if err != nil {
			return err
		}
		reply, err := client.Do(cmd.Context(), c, api.RepoFindSSHKey, api.RepoFindSSHKeyRequest{Fingerprint: args[0]})
		if err != nil || reply.PublicKey == "" {
			return err
		}
		self, err := os.Executable()
		if err != nil {
			return err
		}
		forced := []string{self, "git", "serve"}
		cmd.Flags().Visit(func(flag *pflag.Flag) { forced = append(forced, "--"+flag.Name+"="+flag.Value.String()) })
		line, err := githost.AuthorizedKey(reply.PublicKey, append(forced, args[0]))
		if err == nil {
			_, err = fmt.Fprintln(a.Stdout, line)
		}
		return err
	}
	return cmd
}

func (a *app) gitServeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve FINGERPRINT",
		Short: "Serve one git command over SSH, as the forced command of a user's key",
		Long: `Read the client's command from SSH_ORIGINAL_COMMAND, ask the account server whether
the key's user may run it, and run git's own program. sshd starts it.`,
		Args: cobra.ExactArgs(1), ValidArgsFunction: cobra.NoFileCompletions,
	}
	host := a.gitHost(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		command, err := githost.ParseCommand(a.Getenv("SSH_ORIGINAL_COMMAND"))
		if err != nil {
			return err
		}
		var reply api.RepoCheckSSHKeyReply
		c, err := a.client()
		if err == nil {
			reply, err = client.Do(cmd.Context(), c, api.RepoCheckSSHKey, api.RepoCheckSSHKeyRequest{
				RepoRequest: api.RepoRequest{Project: command.Project, Name: command.Name}, Fingerprint: args[0], Write: command.Write(),
			})
		}
		if err != nil {
			// The cause is not wrapped: the advice on it would be for the operator, and a user reads this.
			return errors.New("your access cannot be checked now, so try again later: " + err.Error())
		}
		if !reply.Allowed {
			return errors.New(reply.Reason)
		}
		return host.ServeSSH(cmd.Context(), command, githost.Grant{Username: reply.Username, RepoID: reply.RepoID, Write: command.Write()})
	}
	return cmd
}

func (a *app) gitHTTPBackendCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "http-backend",
		Short: "Serve one git request over HTTP, as a CGI program behind /auth/basic",
		Long: `Make the repository if this is its first use, and run git-http-backend on it. It asks
the account server nothing: the web server has, and passes the reply in REMOTE_USER,
ACCOUNT_REPO_ID and ACCOUNT_REPO_WRITE.`,
		Args: cobra.NoArgs,
	}
	host := a.gitHost(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error { return host.ServeCGI(cmd.Context()) }
	return cmd
}

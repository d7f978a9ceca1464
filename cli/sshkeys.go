package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"accountserver/api"
	"accountserver/client"
)

func init() { addCommand("ssh", (*app).authorizedKeysCommand) }

func (a *app) authorizedKeysCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "authorized-keys NAME",
		Short: "Print a user's SSH keys, for sshd's AuthorizedKeysCommand",
		Long: `Print the keys that sshd should admit for a login name, one a line. It prints
nothing for a user who is unknown or cannot sign in, and fails if it cannot tell.`,
		Example: "  AuthorizedKeysCommand /usr/bin/accountctl ssh authorized-keys --uid %U -- %u",
		Args:    cobra.ExactArgs(1), ValidArgsFunction: cobra.NoFileCompletions,
	}
	uid := cmd.Flags().Int64("uid", 0, "The `NUMBER` that is the name's UID on this host. It keeps a user out of a local account of the same name.")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		request := api.SSHGetAuthorizedKeysRequest{Username: args[0]}
		if cmd.Flags().Changed("uid") {
			request.UID = uid
		}
		c, err := a.client()
		if err != nil {
			return err
		}
		reply, err := client.Do(cmd.Context(), c, api.SSHGetAuthorizedKeys, request)
		for _, key := range reply.Keys {
			if _, err := fmt.Fprintln(a.Stdout, key); err != nil {
				return err
			}
		}
		return err
	}
	return cmd
}

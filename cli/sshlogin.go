package cli

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"accountserver/api"
	"accountserver/client"
	"accountserver/internal/atomicfile"
	"accountserver/validators"
)

func init() { addCommand("ssh", (*app).sshLoginCommand) }

func (a *app) sshLoginCommand() *cobra.Command {
	var request api.SSHSignRequest
	cmd := &cobra.Command{
		Use:   "login [CA]",
		Short: "Sign your SSH key, and put the certificate where ssh finds it",
		Long: `Sign your public key, and write the certificate beside it as KEY-cert.pub.
The CA may be left out if all your grants are at one.`,
		Example: "  accountctl ssh login ops --principals deploy --valid-for 1h",
		Args:    cobra.MaximumNArgs(1), ValidArgsFunction: cobra.NoFileCompletions,
	}
	identity := cmd.Flags().StringP("identity", "i", "", "The key's `FILE`; by default the first of id_ed25519, id_ecdsa and id_rsa in ~/.ssh.")
	validFor := cmd.Flags().Duration("valid-for", 0, "The `DURATION` wanted, such as 1h; by default the longest allowed.")
	cmd.Flags().StringSliceVar(&request.Principals, "principals", nil, "The `LIST` of principals wanted; by default all that are granted.")
	a.prints(cmd, reflect.TypeFor[api.SSHIssuanceReply]())
	var write writeFlags
	write.add(cmd.Flags(), api.SSHSign.Descriptor)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if cmd.Flags().Changed("valid-for") {
			request.ValidSeconds = new(int64(*validFor / time.Second))
		}
		request.CA = strings.Join(args, "")
		return a.sshLogin(cmd.Context(), *identity, request, write)
	}
	return cmd
}

func (a *app) sshLogin(ctx context.Context, identity string, request api.SSHSignRequest, write writeFlags) error {
	identity, err := a.sshIdentity(identity)
	if err != nil {
		return err
	}
	text, err := os.ReadFile(identity + ".pub")
	if err != nil {
		return usageError{err}
	}
	// Checked here, so that a private key in the wrong file is never sent.
	key, err := validators.SSHPublicKey(string(text))
	if err != nil {
		return usageErrorf("%s.pub %w", identity, err)
	}
	request.PublicKey = validators.SSHKeyLine(key)
	c, err := a.client()
	if err != nil {
		return err
	}
	if request.CA == "" {
		if request.CA, err = sshOnlyCA(ctx, c); err != nil {
			return err
		}
	}
	reply, err := client.Do(ctx, c, api.SSHSign, request, write.options()...)
	if err != nil {
		return callError{error: err, call: api.SSHSign.Descriptor}
	}
	if write.dryRun {
		defer a.tell("This was a dry run: nothing was changed.")
		return a.print(api.SSHIssuanceReply{Issuance: reply.Issuance})
	}
	file := identity + "-cert.pub"
	if err := atomicfile.Write(file, []byte(reply.Certificate+"\n"), 0o644); err != nil {
		return fmt.Errorf("writing the certificate: %w", err)
	}
	a.tell("Wrote %s.", file)
	return a.print(api.SSHIssuanceReply{Issuance: reply.Issuance})
}

// sshIdentity returns the path of a key, without ".pub".
func (a *app) sshIdentity(chosen string) (string, error) {
	if chosen != "" {
		return strings.TrimSuffix(chosen, ".pub"), nil
	}
	for _, name := range []string{"id_ed25519", "id_ecdsa", "id_rsa", "id_ed25519_sk", "id_ecdsa_sk"} {
		path := filepath.Join(a.Getenv("HOME"), ".ssh", name)
		if _, err := os.Stat(path + ".pub"); err == nil {
			return path, nil
		}
	}
	return "", usageErrorf("~/.ssh has no key: make one with ssh-keygen -t ed25519, or name one with --identity")
}

// sshOnlyCA returns the one CA at which the caller has a grant that has not ended.
func sshOnlyCA(ctx context.Context, c *client.Client) (string, error) {
	caller, err := client.Do(ctx, c, api.CallerGet, api.Empty{})
	if err != nil {
		return "", callError{error: err, call: api.CallerGet.Descriptor}
	}
	if caller.Username == "" {
		return "", usageErrorf("%s is not a user, and only a user's key is signed: give a user's key or token with --key-file", caller.Actor)
	}
	var names []string
	// Without the name, a holder of ssh.read would get everybody's grants.
	for grant, err := range client.Items[api.SSHGrant](ctx, c, api.SSHGrantList, api.SSHGrantListRequest{Username: caller.Username}) {
		if err != nil {
			return "", callError{error: err, call: api.SSHGrantList.Descriptor}
		}
		spent := grant.MaxUses != 0 && grant.Uses >= grant.MaxUses
		expired := !grant.ValidBefore.IsZero() && grant.ValidBefore.Before(time.Now())
		if grant.RevokedAt.IsZero() && !spent && !expired && !slices.Contains(names, grant.CA) {
			names = append(names, grant.CA)
		}
	}
	switch len(names) {
	case 0:
		return "", usageErrorf("you have no SSH grant that can be used: an administrator gives one with ssh grant create")
	case 1:
		return names[0], nil
	}
	return "", usageErrorf("name the CA: one of %s", strings.Join(names, ", "))
}

package cli

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"accountserver/api"
	"accountserver/client"
)

// namesShown is how many users are named before the question.
const namesShown = 20

func init() {
	for action, verb := range map[api.BulkAction]string{
		api.BulkDisable: "Disable", api.BulkEnable: "Enable", api.BulkInvite: "Invite", api.BulkSetExpiry: "Set the expiry of",
	} {
		addCommand("bulk", func(a *app) *cobra.Command { return a.bulkCommand(action, verb) })
	}
}

// bulkRun previews a bulk change, asks, starts it and waits for its end.
type bulkRun struct {
	*callCommand
	verb        string
	filters     []*param
	all, noWait bool
}

func (a *app) bulkCommand(action api.BulkAction, verb string) *cobra.Command {
	c, preview := a.newCallCommand(api.BulkPreview.Descriptor, pflag.NewFlagSet("", pflag.ContinueOnError))
	b, name := &bulkRun{callCommand: c, verb: verb}, dashed(string(action))
	cmd := &cobra.Command{
		Use: name, Short: verb + " the users that a search finds", Args: cobra.NoArgs, ValidArgsFunction: cobra.NoFileCompletions,
		Long: verb + ` the users that match every given filter. It shows who they are, asks,
and waits until the server has been through them. It exits with 1 if any was refused.`,
	}
	if action == api.BulkSetExpiry {
		cmd.Use, cmd.Args, name = name+" TIME", cobra.ExactArgs(1), name+" 2030-08-31"
		cmd.Long += "\nTIME is 2030-08-31, RFC 3339, now, +30d, or null for never."
	}
	cmd.Example = "  accountctl bulk " + name + " --group class-2026"
	flags := cmd.Flags()
	flags.SortFlags = false
	for _, p := range c.params {
		if p.path[0] == "search" && !slices.Contains([]string{"limit", "cursor", "sort", "descending", "with_total"}, p.name) {
			b.filters = append(b.filters, p)
			flags.AddFlag(preview.Flags().Lookup(p.flag()))
		}
	}
	flags.BoolVar(&b.all, "all", false, "Cover every user, with no filter.")
	flags.BoolVar(&b.noWait, "no-wait", false, "Start it, and do not wait for its end.")
	flags.BoolVar(&c.write.dryRun, "dry-run", false, "Only show who would be covered.")
	flags.StringVar(&c.write.comment, "comment", "", "The reason, as `TEXT` for the audit log.")
	flags.BoolVarP(&c.write.yes, "yes", "y", false, "Do not ask first.")
	cmd.PreRunE = func(*cobra.Command, []string) error {
		reply := reflect.TypeFor[api.BulkReply]()
		if c.write.dryRun {
			reply = api.BulkPreview.Reply
		}
		if err := a.checkOutput(reply); err != nil {
			return usageError{err}
		}
		return b.checkFilters()
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		paramNamed(c.params, "action").given, paramNamed(c.params, "expires_at").given = []string{string(action)}, args
		return b.run(cmd.Context())
	}
	return cmd
}

// checkFilters keeps a forgotten filter, or a script's empty variable, from covering everyone.
func (b *bulkRun) checkFilters() error {
	given := false
	for _, p := range b.filters {
		if slices.ContainsFunc(p.given, func(text string) bool { return strings.TrimSpace(text) == "" }) {
			return usageErrorf("--%s is empty", p.flag())
		}
		given = given || len(p.given) > 0
	}
	if given == b.all {
		return usageErrorf("give either a filter, such as --group, or --all")
	}
	return nil
}

func (b *bulkRun) run(ctx context.Context) error {
	connection, err := b.client()
	if err != nil {
		return err
	}
	request, err := b.request()
	if err != nil {
		return usageError{err}
	}
	var preview api.BulkPreviewReply
	if err := b.fetchInto(ctx, api.BulkPreview.Descriptor, request, nil, &preview); err != nil {
		return err
	}
	if b.write.dryRun {
		defer b.write.tellIfDry(b.app)
		return b.print(preview)
	}
	if preview.Count == 0 {
		b.tell("No user matches: nothing was changed.")
		return exitStatus(exitNotFound)
	}
	names := strings.Join(preview.Usernames[:min(namesShown, len(preview.Usernames))], ", ")
	if preview.Count > namesShown {
		names += fmt.Sprintf(" and %d more", preview.Count-namesShown)
	}
	b.tell("Users found: %s", names)
	if !b.write.yes {
		if err := b.ask(fmt.Sprintf("This will %s %d of them", strings.ToLower(b.verb), preview.Count)); err != nil {
			return err
		}
	}
	var reply api.BulkReply
	request["count"] = preview.Count
	if err := b.fetchInto(ctx, api.BulkStart.Descriptor, request, b.write.options(), &reply); err != nil {
		return err
	}
	if !b.noWait {
		if reply, err = b.await(ctx, connection, reply); err != nil {
			b.tell(`It goes on in the server: see "accountctl bulk get %s", or stop it with "bulk cancel".`, reply.Bulk.ID)
			return err
		}
	}
	switch err := b.print(reply); {
	case err != nil:
		return err
	case reply.Bulk.Status == api.BulkStopped:
		return fmt.Errorf("it stopped early: %s", reply.Bulk.StopReason)
	case reply.Bulk.Failed > 0:
		return fmt.Errorf("%d of %d users were refused", reply.Bulk.Failed, reply.Bulk.Total)
	}
	return nil
}

func (b *bulkRun) fetchInto(ctx context.Context, d api.Descriptor, request object, options []client.Option, reply any) error {
	n, err := b.fetch(ctx, d, request, options)
	if err != nil {
		return b.failure(err, request)
	}
	return json.Unmarshal(n.appendJSON(nil), reply)
}

// await returns the last state that it saw, also with an error.
func (b *bulkRun) await(ctx context.Context, connection *client.Client, last api.BulkReply) (api.BulkReply, error) {
	const longestPause = 2 * time.Second
	for pause := 50 * time.Millisecond; last.Bulk.Status == api.BulkRunning; pause = min(2*pause, longestPause) {
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return last, ctx.Err()
		}
		now, err := client.Do(ctx, connection, api.BulkGet, api.BulkRequest{BulkID: last.Bulk.ID})
		if err != nil {
			return last, callError{error: err, call: api.BulkGet.Descriptor}
		}
		if last = now; pause == longestPause {
			b.tell("%d of %d users so far.", now.Bulk.Changed+now.Bulk.Unchanged+now.Bulk.Failed, now.Bulk.Total)
		}
	}
	return last, nil
}

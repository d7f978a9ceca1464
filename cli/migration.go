package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"accountserver/api"
	"accountserver/client"
)

// migrationPage keeps a step of the backfill well within a request's time.
const migrationPage = 500

func init() {
	addCommand("migration", (*app).backfillCommand)
	addCommand("migration", (*app).diffCommand)
}

// migrationCommand is the command of a call, with the flags that it would have,
// whose pages are summed up by run.
func (a *app) migrationCommand(d api.Descriptor, summary string, run func(context.Context, *callCommand) error) *cobra.Command {
	c, cmd := a.newCallCommand(d, pflag.NewFlagSet("", pflag.ContinueOnError))
	cmd.Short, cmd.Long, cmd.Args = firstSentence(summary), summary+"\n\n"+describeAccess(d), onlySubcommands
	cmd.RunE = func(cmd *cobra.Command, _ []string) error { return run(cmd.Context(), c) }
	return cmd
}

// walkUsers makes the call for every user, or for --limit of them from --cursor
// on. add takes each reply, and returns where it ends.
func walkUsers[Reply any](ctx context.Context, c *callCommand, call api.Call[api.MigrationPageRequest, Reply], add func(Reply) api.More) error {
	connection, err := c.client()
	if err != nil {
		return err
	}
	given, err := c.request()
	if err != nil {
		return usageError{err}
	}
	limit, _ := given["limit"].(int64)
	cursor, _ := given["cursor"].(string)
	for done := int64(0); ; done += migrationPage {
		page, write := api.Page{Limit: migrationPage, Cursor: cursor}, c.write
		if limit != 0 {
			page.Limit = int(min(migrationPage, limit-done))
		}
		if write.idempotencyKey != "" {
			write.idempotencyKey += fmt.Sprint("-", done)
		}
		reply, err := client.Do(ctx, connection, call, api.MigrationPageRequest{Page: page}, write.options()...)
		if err != nil {
			return callError{error: err, call: call.Descriptor}
		}
		if cursor = add(reply).NextCursor; cursor == "" || limit != 0 && done+migrationPage >= limit {
			return nil
		}
		c.tell("%d users so far.", done+migrationPage)
	}
}

func (a *app) backfillCommand() *cobra.Command {
	const summary = "Copy every user of the old store to the new. It keeps what is newer there, and may be interrupted and run again."
	return a.migrationCommand(api.MigrationBackfill.Descriptor, summary, func(ctx context.Context, c *callCommand) error {
		var total api.MigrationBackfillReply
		err := walkUsers(ctx, c, api.MigrationBackfill, func(step api.MigrationBackfillReply) api.More {
			total = api.MigrationBackfillReply{Examined: total.Examined + step.Examined, Queued: total.Queued + step.Queued, More: step.More}
			return step.More
		})
		if err != nil {
			return err
		}
		if c.write.dryRun {
			defer a.tell("This was a dry run: nothing was changed.")
		}
		return a.print(total)
	})
}

func (a *app) diffCommand() *cobra.Command {
	const summary = "Name the users and fields in which the two stores differ. It exits with 1 if there are any, or if --limit left users out."
	return a.migrationCommand(api.MigrationDiff.Descriptor, summary, func(ctx context.Context, c *callCommand) error {
		var whole api.MigrationDiffReply
		err := walkUsers(ctx, c, api.MigrationDiff, func(page api.MigrationDiffReply) api.More {
			whole.Differences = append(whole.Differences, page.Differences...)
			whole.Examined, whole.More = whole.Examined+page.Examined, page.More
			return page.More
		})
		if err == nil {
			err = a.print(whole)
		}
		switch {
		case err != nil:
			return err
		case len(whole.Differences) > 0:
			return fmt.Errorf("%d of %d users differ", len(whole.Differences), whole.Examined)
		case whole.NextCursor != "":
			return errors.New("not all users were compared")
		}
		return nil
	})
}

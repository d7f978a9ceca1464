package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"reflect"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"accountserver/api"
	"accountserver/client"
)

func init() { addCommand("", (*app).eventsCommand) }

type eventLine struct {
	Epoch string `json:"epoch"`
	api.Event
}

func (a *app) eventsCommand() *cobra.Command {
	var request api.EventsListRequest
	var follow bool
	cmd := &cobra.Command{
		Use:   "events",
		Short: "Print changes in order, and with --follow wait for more",
		Long: `Print changes in order, one a line. With --json each line is an object, whose epoch
and revision are the --epoch and --after to go on from.

With --follow it waits for more until it is interrupted, and outlasts a restart of
the server. It exits with 5 if it would miss an event.`,
		Example: "  accountctl events --follow --from-now --types 'resource.*' --shard 2",
		Args:    onlySubcommands, ValidArgsFunction: cobra.NoFileCompletions,
	}
	flags := cmd.Flags()
	flags.BoolVarP(&follow, "follow", "f", false, "Wait for more.")
	fromNow := flags.Bool("from-now", false, "Leave out what has already happened.")
	flags.Int64Var(&request.After, "after", 0, "Start after revision `N`.")
	flags.StringVar(&request.Epoch, "epoch", "", "The `EPOCH` of that revision.")
	flags.StringSliceVar(&request.Types, "types", nil, "Only the types in this `LIST`, such as user.create or resource.*.")
	flags.StringVar(&request.Shard, "shard", "", "Only the events of this `SHARD`.")
	cmd.MarkFlagsMutuallyExclusive("from-now", "after")
	a.prints(cmd, reflect.TypeFor[eventLine]())
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if len(a.columns) > 0 {
			return usageErrorf(`--columns is for "accountctl events list"`)
		}
		c, err := a.client()
		if err != nil {
			return err
		}
		if err := a.printEvents(cmd.Context(), c, request, *fromNow, follow); err != nil {
			return callError{error: err, call: api.EventsList.Descriptor}
		}
		return nil
	}
	return cmd
}

func (a *app) printEvents(ctx context.Context, c *client.Client, request api.EventsListRequest, fromNow, follow bool) error {
	request.Limit = maxPage
	if fromNow {
		first, err := client.Do(ctx, c, api.EventsList, api.EventsListRequest{Epoch: request.Epoch, Page: api.Page{Limit: 1}})
		if err != nil {
			return err
		}
		request.After, request.Epoch = first.LatestRevision, first.Epoch
	}
	// A server that has never answered is more likely a wrong setting than an outage.
	for batch, err := range client.Pages(ctx, c, api.EventsList, request) {
		if err == nil {
			err = a.printBatch(batch, &request)
		}
		if err != nil {
			return err
		}
	}
	if !follow {
		return nil
	}
	a.tell("Waiting for events after revision %d.", request.After)
	for told := false; ; {
		for batch, err := range client.Follow(ctx, c, request) {
			switch {
			case err == nil:
				if err := a.printBatch(batch, &request); err != nil {
					return err
				}
				told = false
			case ctx.Err() != nil || exitCodeOf(err) != exitUnavailable:
				return err
			case !told:
				a.tell("Trying again: %v", err)
				told = true
			}
		}
		select {
		case <-time.After(time.Second):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// tell writes a line for the person, apart from the output.
func (a *app) tell(format string, args ...any) {
	fmt.Fprintln(a.Stderr, clean(fmt.Sprintf(format, args...)))
}

// printBatch moves position behind the batch. Its columns have fixed widths, since
// later lines are not known yet.
func (a *app) printBatch(batch api.EventsListReply, position *api.EventsListRequest) error {
	var out strings.Builder
	for _, e := range batch.Events {
		n, err := nodeOf(eventLine{batch.Epoch, e})
		switch {
		case err != nil:
			return err
		case a.field != "":
			printField(&out, n, strings.Split(a.field, "."))
		case a.json:
			out.WriteString(cleanJSON(n.appendJSON(nil)) + "\n")
		case a.yaml:
			document, err := formatYAML(n.toYAML())
			if err != nil {
				return err
			}
			out.WriteString("---\n" + document)
		default:
			about := cmp.Or(strings.TrimSpace(e.Username+" "+e.Object), "-")
			fmt.Fprintf(&out, "%-8d  %s  %-28s  %s\n", e.Revision, e.Time.Format(time.RFC3339), clean(e.Type), clean(about))
		}
	}
	position.After, position.Epoch = batch.NextAfter, batch.Epoch
	_, err := io.WriteString(a.Stdout, out.String())
	return err
}

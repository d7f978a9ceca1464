package ctl

import (
	"fmt"

	"github.com/spf13/cobra"

	"accountserver/api"
	"accountserver/client"
)

// migrationPage keeps a step of the backfill well within a request's time.
const migrationPage = 500

func init() {
	addCommand("migration", (*app).backfillCommand)
	addCommand("migration", (*app).diffCommand)
}

func (a *app) backfillCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "backfill",
		Short: "Copy every user of the old store to the new",
		Long: `Copy every user of the old store to the new, unless it has that user or something
newer. The server goes on serving. It may be interrupted, and run again.`,
		Example: "  accountctl migration backfill",
		Args:    onlySubcommands, ValidArgsFunction: cobra.NoFileCompletions,
	}
	var write writeFlags
	cmd.Flags().BoolVar(&write.dryRun, "dry-run", false, "Count the users that need a copy, but copy none.")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		c, err := a.client()
		if err != nil {
			return err
		}
		var total api.MigrationBackfillReply
		request := api.MigrationPageRequest{Page: api.Page{Limit: migrationPage}}
		for step, err := range client.Pages(cmd.Context(), c, api.MigrationBackfill, request, write.options()...) {
			if err != nil {
				return callError{error: err, call: api.MigrationBackfill.Descriptor}
			}
			total.Examined, total.Queued = total.Examined+step.Examined, total.Queued+step.Queued
			if step.NextCursor != "" {
				a.tell("%d users so far.", total.Examined)
			}
		}
		return a.print(total)
	}
	return cmd
}

func (a *app) diffCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "diff",
		Short:   "Name the users and fields in which the two stores differ",
		Long:    "Name the users and fields in which the two stores differ, and exit with 1 if there are any.",
		Example: "  accountctl migration diff",
		Args:    onlySubcommands, ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			c, err := a.client()
			if err != nil {
				return err
			}
			var whole api.MigrationDiffReply
			request := api.MigrationPageRequest{Page: api.Page{Limit: migrationPage}}
			for page, err := range client.Pages(cmd.Context(), c, api.MigrationDiff, request) {
				if err != nil {
					return callError{error: err, call: api.MigrationDiff.Descriptor}
				}
				whole.Differences = append(whole.Differences, page.Differences...)
				whole.Examined += page.Examined
			}
			if err := a.print(whole); err != nil || len(whole.Differences) == 0 {
				return err
			}
			return fmt.Errorf("%d of %d users differ", len(whole.Differences), whole.Examined)
		},
	}
}

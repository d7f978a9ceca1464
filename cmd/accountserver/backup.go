package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"accountserver/daemon"
)

func init() {
	root.AddCommand(backupCommand(), restoreCommand(), &cobra.Command{
		Use:   "verify",
		Short: "Check the stored data, and that its sealed secrets open",
		Args:  cobra.NoArgs,
		RunE:  verifyData,
	})
}

// untilSignal lets a command remove its draft, which is a whole database, when it
// is interrupted. A second signal ends the process at once.
func untilSignal(ctx context.Context) context.Context {
	ctx, release := signal.NotifyContext(ctx, syscall.SIGTERM, os.Interrupt)
	context.AfterFunc(ctx, release)
	return ctx
}

func backupCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "backup FILE",
		Short: "Write a consistent copy of the SQLite database, also while the daemon serves",
		Args:  cobra.ExactArgs(1),
	}
	force := command.Flags().Bool("force", false, "replace FILE if it exists")
	command.RunE = func(_ *cobra.Command, args []string) error {
		options, err := daemonOptions()
		if err != nil {
			return err
		}
		if err := daemon.Backup(untilSignal(command.Context()), options, args[0], *force); err != nil {
			return err
		}
		fmt.Printf("wrote %s. The secret key is not in it: keep %s too, in another place\n", args[0], daemon.SecretKeyFile(options))
		if options.Config.LDAPKeys.LDAP != nil {
			fmt.Println("the accounts in LDAP are not in it either: back up the directory with slapcat")
		}
		return nil
	}
	return command
}

func restoreCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "restore FILE",
		Short: "Check a backup, and make it the SQLite database",
		Args:  cobra.ExactArgs(1),
	}
	force := command.Flags().Bool("force", false, "replace the database if there is one")
	command.RunE = func(_ *cobra.Command, args []string) error {
		options, err := daemonOptions()
		if err != nil {
			return err
		}
		if err := daemon.Restore(untilSignal(command.Context()), options, args[0], *force); err != nil {
			return err
		}
		fmt.Printf("restored %s. Without the administrator's key of that time, run new-admin-key\n", args[0])
		return nil
	}
	return command
}

func verifyData(command *cobra.Command, _ []string) error {
	options, err := daemonOptions()
	if err != nil {
		return err
	}
	report, err := daemon.Verify(command.Context(), options)
	if err != nil {
		return err
	}
	for _, fault := range report.Faults {
		fmt.Println(fault)
	}
	if len(report.Faults) > 0 {
		return fmt.Errorf("found %d faults", len(report.Faults))
	}
	fmt.Printf("no faults in %d users and %d sealed secrets\n", report.Users, report.Secrets)
	return nil
}

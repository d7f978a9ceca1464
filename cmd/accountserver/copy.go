package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"accountserver/daemon"
	"accountserver/daemon/config"
)

func init() {
	command := &cobra.Command{
		Use:   "copy-database --to FILE",
		Short: "Copy the whole SQLite database into an empty MySQL database",
		Args:  cobra.NoArgs,
	}
	to := command.Flags().String("to", "", "a configuration file whose sql section names the MySQL database")
	live := command.Flags().Bool("live", false, "copy although a daemon is running; its further writes are not copied")
	command.RunE = func(*cobra.Command, []string) error {
		if *to == "" {
			return errors.New("--to must name a configuration file with the sql section of the MySQL database")
		}
		options, err := daemonOptions()
		if err != nil {
			return err
		}
		target, err := config.Load(*to)
		if err != nil {
			return err
		}
		copied, err := daemon.CopyDatabase(command.Context(), options, target, *live)
		if err != nil {
			return err
		}
		for _, table := range copied {
			fmt.Printf("%9d  %s\n", table.Rows, table.Table)
		}
		fmt.Printf("copied %d tables. Start the daemon with the sql section of %s, and the secret key %s\n", len(copied), *to, daemon.SecretKeyFile(options))
		return nil
	}
	root.AddCommand(command)
}

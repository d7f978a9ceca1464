package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"accountserver/daemon"
)

func init() {
	root.AddCommand(&cobra.Command{
		Use:   "check-config [FILE]",
		Short: "Check the configuration and the files that it names, and start nothing",
		Args:  cobra.MaximumNArgs(1),
		RunE:  checkConfig,
	}, &cobra.Command{
		Use:   "new-admin-key",
		Short: "Write a new administrator's key to admin.key, and revoke the one that it held",
		Args:  cobra.NoArgs,
		RunE:  newAdminKey,
	})
}

func checkConfig(command *cobra.Command, args []string) error {
	if len(args) == 1 {
		flags.config = args[0]
	}
	options, err := daemonOptions()
	if err != nil {
		return err
	}
	for _, warning := range options.Config.Warnings {
		command.PrintErrln("warning:", warning)
	}
	if err := daemon.Check(options.Config, options.Log); err != nil {
		return err
	}
	fmt.Println("the configuration is valid")
	return nil
}

func newAdminKey(command *cobra.Command, _ []string) error {
	options, err := daemonOptions()
	if err != nil {
		return err
	}
	path, err := daemon.NewAdminKey(command.Context(), options)
	if err == nil {
		fmt.Println("the new key is in", path)
	}
	return err
}

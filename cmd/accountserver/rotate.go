package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"accountserver/daemon"
)

func init() {
	var resealOnly bool
	rotate := &cobra.Command{
		Use:   "rotate-secret-key",
		Short: "Add a generation to secret.key, and seal all that is stored under it",
		Args:  cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			options, err := daemonOptions()
			if err != nil {
				return err
			}
			resealed, err := daemon.RotateSecretKey(command.Context(), options, !resealOnly)
			if err == nil {
				fmt.Printf("sealed %d values again; all are under the newest key. Back up the key file now\n", resealed)
			}
			return err
		},
	}
	rotate.Flags().BoolVar(&resealOnly, "reseal-only", false, "add no generation: finish a rotation, or use a key that was appended by hand")
	root.AddCommand(rotate)
}

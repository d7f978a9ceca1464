package main

import (
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"accountserver/internal/daemon"
)

func serve(command *cobra.Command, _ []string) error {
	ctx, release := signal.NotifyContext(command.Context(), syscall.SIGTERM, os.Interrupt)
	defer release()
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	options, err := daemonOptions()
	if err != nil {
		return err
	}
	running, err := daemon.Start(ctx, options)
	if err != nil {
		return err
	}
	defer running.Stop()
	for {
		select {
		case <-hangups:
			loaded, err := loadConfig()
			if err == nil {
				err = running.Reload(loaded)
			}
			if err != nil {
				options.Log.Error("not reloaded: the earlier settings stay", "error", err)
			} else {
				options.Log.Info("reloaded")
			}
		case err := <-running.Failed():
			return err
		case <-ctx.Done():
			// A second signal ends the process at once.
			release()
			options.Log.Info("stopping")
			return nil
		}
	}
}

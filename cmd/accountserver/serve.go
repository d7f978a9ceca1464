package main

import (
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"accountserver/internal/daemon"
	"accountserver/internal/heap"
)

func serve(command *cobra.Command, _ []string) error {
	heap.CollectLessWhileSmall()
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
			if loaded, err := loadConfig(); err != nil {
				options.Log.Error("not reloaded: the earlier settings stay", "error", err)
			} else if err := running.Reload(loaded); err != nil {
				options.Log.Error("not reloaded in full: only what came before this fault is in effect", "error", err)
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

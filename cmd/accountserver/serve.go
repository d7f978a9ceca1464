package main

import (
	"errors"
	"log/slog"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"syscall"

	"github.com/spf13/cobra"

	"accountserver/daemon"
	"accountserver/internal/heap"
)

func serve(command *cobra.Command, _ []string) error {
	heap.CollectLessWhileSmall()
	// Nothing reads a profile of the heap, and keeping one takes time and memory.
	runtime.MemProfileRate = 0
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
	// An idle server would keep for minutes the memory that starting took.
	debug.FreeOSMemory()
	for {
		select {
		case <-hangups:
			reload(running, options.Log)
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

func reload(running *daemon.Daemon, log *slog.Logger) {
	loaded, err := loadConfig()
	if err != nil {
		log.Error("not reloaded: the earlier settings stay", "error", err)
		return
	}
	// A list or an ACL that has been emptied is valid, and only its warning tells.
	for _, warning := range loaded.Warnings {
		log.Warn(warning)
	}
	switch err := running.Reload(loaded); {
	case errors.Is(err, daemon.ErrNotReloaded):
		log.Error("not reloaded", "error", err)
	case err != nil:
		log.Error("not reloaded in full: all but this is in effect", "error", err)
	default:
		log.Info("reloaded")
	}
}

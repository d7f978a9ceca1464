// Command user-meta-server serves the login history alone.
package main

import (
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"accountserver/daemon"
	"accountserver/daemon/config"
	"accountserver/daemon/usermetaserver"
	"accountserver/internal/version"
)

var flags struct{ config, addr string }

var root = &cobra.Command{
	Use:           "user-meta-server",
	Short:         "Serve users' login history, as JSON over HTTPS",
	Version:       version.Version,
	Args:          cobra.NoArgs,
	RunE:          serve,
	SilenceUsage:  true,
	SilenceErrors: true,
}

func main() {
	root.Flags().StringVar(&flags.config, "config", "/etc/user-meta-server.yml", "the configuration file")
	root.Flags().StringVar(&flags.addr, "addr", "127.0.0.1:5005", "the HOST:PORT to listen on")
	if err := root.Execute(); err != nil {
		fmt.Fprintln(os.Stderr, "user-meta-server:", err)
		os.Exit(1)
	}
}

func serve(command *cobra.Command, _ []string) error {
	ctx, release := signal.NotifyContext(command.Context(), syscall.SIGTERM, os.Interrupt)
	defer release()
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	loaded, warnings, err := config.LoadInto[config.StandaloneHistory](flags.config)
	if err != nil {
		return err
	}
	log := daemon.NewLogger(os.Stderr, loaded.Log)
	for _, warning := range warnings {
		log.Warn(warning)
	}
	reloads := make(chan *config.StandaloneHistory)
	go func() {
		for range hangups {
			if again, _, err := config.LoadInto[config.StandaloneHistory](flags.config); err != nil {
				log.Error("not reloaded: the earlier settings stay", "error", err)
			} else {
				reloads <- again
			}
		}
	}()
	return usermetaserver.Run(ctx, usermetaserver.Options{Config: loaded, Addr: flags.addr, Log: log, Reloads: reloads})
}

// Command accountserver is the account server's daemon, and the commands that
// are run on its host.
package main

import (
	"errors"
	"fmt"
	"os"
	"syscall"

	"github.com/spf13/cobra"

	"accountserver/daemon"
	"accountserver/daemon/config"
	"accountserver/internal/version"
)

const defaultConfig = "/etc/accountserver/config.yml"

var flags struct{ config, addr, dataDir string }

var root = &cobra.Command{
	Use:               "accountserver",
	Short:             "Serve users, their credentials and what they own, as JSON over HTTPS",
	Version:           version.Version,
	Args:              cobra.NoArgs,
	RunE:              serve,
	SilenceUsage:      true,
	SilenceErrors:     true,
	CompletionOptions: cobra.CompletionOptions{DisableDefaultCmd: true},
}

func main() {
	root.PersistentFlags().StringVar(&flags.config, "config", "", "the configuration file (default "+defaultConfig+", if it exists)")
	root.PersistentFlags().StringVar(&flags.dataDir, "data-dir", "/var/lib/accountserver", "the folder for the database, the keys and the certificates")
	root.PersistentFlags().StringVar(&flags.addr, "addr", "127.0.0.1:4040", "the HOST:PORT to listen on")
	if err := root.Execute(); err != nil {
		if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) {
			err = fmt.Errorf("disk full: %w", err)
		}
		fmt.Fprintln(os.Stderr, "accountserver:", err)
		os.Exit(1)
	}
}

// loadConfig keeps to the default file once it has found it, so that a reload
// does not take a missing file for an empty one and drop the ACL.
func loadConfig() (*config.Config, error) {
	if _, err := os.Stat(defaultConfig); flags.config == "" && !os.IsNotExist(err) {
		flags.config = defaultConfig
	}
	return config.Load(flags.config)
}

func daemonOptions() (daemon.Options, error) {
	loaded, err := loadConfig()
	if err != nil {
		return daemon.Options{}, err
	}
	return daemon.Options{Config: loaded, Addr: flags.addr, DataDir: flags.dataDir, Log: daemon.NewLogger(os.Stderr, loaded.Log)}, nil
}

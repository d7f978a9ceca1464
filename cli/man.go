//go:build man

package cli

import (
	"github.com/spf13/cobra"

	"accountserver/internal/manpage"
)

func init() { addCommand("", func(*app) *cobra.Command { return manpage.Command() }) }

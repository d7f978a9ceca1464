// Package manpage writes a program's man pages and shell completions from its commands.
// Only a build with the tag man links it, so the installed programs carry none of it.
package manpage

import (
	"errors"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"
	"github.com/spf13/pflag"
)

// Command returns "write-manual DIR", which writes the files of the program that it
// is added to. DIR stands for /usr/share.
func Command() *cobra.Command {
	return &cobra.Command{
		Use: "write-manual DIR", Hidden: true, Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return write(cmd.Root(), args[0]) },
	}
}

func write(root *cobra.Command, share string) error {
	man, bash := filepath.Join(share, "man", "man1"), filepath.Join(share, "bash-completion", "completions")
	zsh, fish := filepath.Join(share, "zsh", "vendor-completions"), filepath.Join(share, "fish", "vendor_completions.d")
	for _, dir := range []string{man, bash, zsh, fish} {
		if err := os.MkdirAll(dir, 0o755); err != nil {
			return err
		}
	}
	escapeHelp(root, map[*pflag.Flag]bool{})
	return errors.Join(
		doc.GenManTree(root, &doc.GenManHeader{Source: "accountserver " + root.Version, Manual: "accountserver manual"}, man),
		root.GenBashCompletionFileV2(filepath.Join(bash, root.Name()), true),
		root.GenZshCompletionFile(filepath.Join(zsh, "_"+root.Name())),
		root.GenFishCompletionFile(filepath.Join(fish, root.Name()+".fish"), true),
	)
}

var escape = strings.NewReplacer(`\`, `\\`, "*", `\*`, "_", `\_`, "<", `\<`, "[", `\[`, "~", `\~`).Replace

// escapeHelp keeps help texts, which are plain, from being read as Markdown on their way into a man page.
// done holds the flags that are escaped, since commands share some.
func escapeHelp(cmd *cobra.Command, done map[*pflag.Flag]bool) {
	cmd.Short, cmd.Long, cmd.DisableAutoGenTag = escape(cmd.Short), escape(cmd.Long), true
	cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) {
		if !done[flag] {
			flag.Usage, done[flag] = escape(flag.Usage), true
		}
		// A page shows --flag=DEFAULT. A flag that has no default shows the kind of its value, as in --help.
		if flag.DefValue == "" && flag.Value.Type() != "string" {
			flag.DefValue = flag.Value.Type()
		}
	})
	for _, child := range cmd.Commands() {
		escapeHelp(child, done)
	}
}

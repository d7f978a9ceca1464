package cli

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

func child(parent *cobra.Command, name string) *cobra.Command {
	for _, c := range parent.Commands() {
		if c.Name() == name {
			return c
		}
	}
	return nil
}

// group returns the command at these words, and makes those that are missing.
func group(parent *cobra.Command, words []string) *cobra.Command {
	for _, word := range words {
		next := child(parent, word)
		if next == nil {
			next = &cobra.Command{Use: word}
			adopt(parent, next)
		}
		parent = next
	}
	return parent
}

// adopt adds cmd to parent, in the place of any group of the same name.
func adopt(parent, cmd *cobra.Command) {
	if old := child(parent, cmd.Name()); old != nil {
		parent.RemoveCommand(old)
		cmd.AddCommand(old.Commands()...)
	}
	if strings.Contains(cmd.Name(), "-") {
		cmd.Aliases = append(cmd.Aliases, strings.ReplaceAll(cmd.Name(), "-", "_"))
	}
	parent.AddCommand(cmd)
}

// describeGroups has each group list its commands, and fail on one that it lacks.
func describeGroups(parent *cobra.Command) {
	for _, cmd := range parent.Commands() {
		describeGroups(cmd)
		if cmd.Runnable() {
			continue
		}
		var names []string
		for _, c := range cmd.Commands() {
			names = append(names, c.Name())
		}
		cmd.Long = "The commands of " + cmd.CommandPath() + "."
		if cmd.Short = strings.Join(names, ", "); len(names) > 6 {
			cmd.Short = strings.Join(names[:6], ", ") + ", ..."
		}
		cmd.Args, cmd.ValidArgsFunction = onlySubcommands, cobra.NoFileCompletions
		// The flags of a mistyped command must not hide that it is mistyped.
		cmd.FParseErrWhitelist.UnknownFlags = true
		cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	}
}

func onlySubcommands(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	cmd.SuggestionsMinimumDistance = 2
	if near := cmd.SuggestionsFor(args[0]); len(near) > 0 {
		return fmt.Errorf("unknown command %q: did you mean %s?", args[0], strings.Join(near, " or "))
	}
	return fmt.Errorf("unknown command %q", args[0])
}

// explainFlag points from a flag that is missing on purpose to the one to use.
func explainFlag(cmd *cobra.Command, err error) error {
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok {
		name := dashed(unknown.GetSpecifiedName())
		if cmd.Flags().Lookup(name+"-file") != nil {
			return fmt.Errorf("--%s is not taken as an argument: use --%[1]s-file FILE, or - for standard input", name)
		}
		var near []string
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			if len(name) > 2 && !flag.Hidden && strings.Contains("-"+flag.Name+"-", "-"+name+"-") {
				near = append(near, "--"+flag.Name)
			}
		})
		if len(near) > 0 {
			return fmt.Errorf("%w: did you mean %s?", err, strings.Join(near, " or "))
		}
	}
	return err
}

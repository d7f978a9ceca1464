package cli

import (
	"maps"
	"reflect"
	"slices"

	"github.com/spf13/cobra"

	"accountserver/validators"
)

func init() {
	addCommand("context", (*app).contextListCommand)
	addCommand("context", (*app).contextSetCommand)
	addCommand("context", (*app).contextUseCommand)
	addCommand("context", (*app).contextDeleteCommand)
}

type contextRow struct {
	Name    string `json:"name"`
	Current bool   `json:"current"`
	URL     string `json:"url"`
	KeyFile string `json:"key_file,omitzero"`
}

type contextList struct {
	Contexts []contextRow `json:"contexts"`
}

func (a *app) contextListCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "list", Short: "List the contexts", Example: "  accountctl context list",
		Args: cobra.NoArgs, ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(*cobra.Command, []string) error {
			saved, err := a.readSettings(true)
			if err != nil {
				return err
			}
			var list contextList
			for _, name := range slices.Sorted(maps.Keys(saved.Contexts)) {
				s := saved.Contexts[name]
				list.Contexts = append(list.Contexts, contextRow{name, name == a.contextName(saved), s.URL, s.KeyFile})
			}
			return a.print(list)
		},
	}
	a.prints(cmd, reflect.TypeFor[contextList]())
	return cmd
}

// editContext makes cmd change the file of settings, for the context that its argument names.
func (a *app) editContext(cmd *cobra.Command, edit func(saved *savedSettings, name string) error) *cobra.Command {
	cmd.Args, cmd.ValidArgsFunction = cobra.ExactArgs(1), a.completeContext
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		saved, err := a.readSettings(false)
		if err == nil {
			err = checkContextName(args[0])
		}
		if err == nil {
			err = edit(saved, args[0])
		}
		if err == nil {
			err = saved.write()
		}
		if err == nil {
			a.tell("Wrote %s.", saved.path)
		}
		return err
	}
	return cmd
}

// checkContextName keeps the name fit to be that of a file.
func checkContextName(name string) error {
	if label, err := validators.Label(name); err != nil || label != name {
		return usageErrorf("the name of a context must have only a-z, 0-9 and . _ -, and start with a letter or a digit")
	}
	return nil
}

func (a *app) completeContext(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
	saved, err := a.readSettings(false)
	if err != nil {
		return nil, cobra.ShellCompDirectiveError
	}
	return slices.Sorted(maps.Keys(saved.Contexts)), cobra.ShellCompDirectiveNoFileComp
}

func (a *app) contextSetCommand() *cobra.Command {
	return a.editContext(&cobra.Command{
		Use: "set NAME", Short: "Create or change a context",
		Long:    "Store --url, --ca, --key-file, --client-cert and --client-key-file under a name.\nThe settings that are not given stay as they are.",
		Example: "  accountctl context set staging --url https://staging.example.org:4040 --key-file staging.key",
	}, func(saved *savedSettings, name string) error {
		if a.settings.URL == "" && saved.Contexts[name].URL == "" {
			return usageErrorf("give --url")
		}
		if a.settings.KeyFile == stdinName {
			return usageErrorf(`--key-file must be a file here: "accountctl login" stores a key from standard input`)
		}
		return saved.setContext(name, a.settings)
	})
}

func (a *app) contextUseCommand() *cobra.Command {
	return a.editContext(&cobra.Command{
		Use: "use NAME", Short: "Make a context the current one", Example: "  accountctl context use staging",
	}, func(saved *savedSettings, name string) error {
		_, err := saved.context(name)
		saved.set(name, "current_context")
		return err
	})
}

func (a *app) contextDeleteCommand() *cobra.Command {
	return a.editContext(&cobra.Command{
		Use: "delete NAME", Short: "Delete a context, and the key that login stored for it", Example: "  accountctl context delete staging",
	}, func(saved *savedSettings, name string) error {
		if _, err := saved.context(name); err != nil {
			return err
		}
		if saved.Current == name {
			saved.set("", "current_context")
		}
		err := saved.forgetKey(name)
		saved.set("", "contexts", name)
		return err
	})
}

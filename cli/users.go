package cli

import (
	"github.com/spf13/cobra"

	"accountserver"
	"accountserver/api"
)

func init() { shortcuts[api.UserCreate.Path] = userCreateShortcut }

// userCreateShortcut makes a user with its everyday resources in one line.
func userCreateShortcut(cmd *cobra.Command) func(object) error {
	cmd.Example = `  accountctl user create mira --mailbox mira@example.org --generate-password
  accountctl user create tomas --site blog --display-name 'Tomáš Novák' --ask-password`
	var resources []any
	adding := func(kind accountserver.ResourceType) func(string) error {
		return func(name string) error {
			resources = append(resources, api.NewResource{Type: kind, Name: name})
			return nil
		}
	}
	cmd.Flags().Func("mailbox", "Give it a mailbox at this `ADDRESS`. May be repeated.", adding(accountserver.ResourceEmail))
	cmd.Flags().Func("site", "Give it a site of this `NAME`. May be repeated.", adding(accountserver.ResourceWeb))
	return func(request object) error {
		if user := within(request, []string{"user"}); len(resources) > 0 {
			others, _ := user["resources"].([]any)
			user["resources"] = append(resources, others...)
		}
		return nil
	}
}

package cli

import (
	"errors"
	"reflect"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"accountserver/api"
)

func init() { addCommand("", (*app).rawCommand) }

func (a *app) rawCommand() *cobra.Command {
	var write writeFlags
	cmd := &cobra.Command{
		Use:   "call PATH [JSON | @FILE | -]",
		Short: "Send JSON to any call, and print the JSON of its reply",
		Long: `Send JSON to any call, and print the JSON of its reply. With no JSON it reads
standard input, or at a terminal sends {}. An argument may not hold a secret.`,
		Example: `  accountctl call user/get '{"username": "mira"}'
  accountctl call user/create @mira.json`,
		Args: cobra.RangeArgs(1, 2),
		ValidArgsFunction: func(_ *cobra.Command, args []string, _ string) (paths []string, _ cobra.ShellCompDirective) {
			for _, d := range api.Calls() {
				if len(args) == 0 {
					paths = append(paths, cobra.CompletionWithDesc(d.Path, firstSentence(d.Summary)))
				}
			}
			return paths, cobra.ShellCompDirectiveNoFileComp
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			d := descriptorOf(args[0])
			// A read loses nothing by a wrong path, and a newer server may have more fields.
			if a.table = tableField(d.Reply); d.Write {
				if err := a.checkOutput(d.Reply); err != nil {
					return usageError{err}
				}
			}
			if _, err := a.client(); err != nil {
				return err
			}
			body, err := a.rawBody(d, args[1:])
			if err != nil {
				return usageError{err}
			}
			if err := write.confirm(a, d, d.Path); err != nil {
				return err
			}
			reply, err := a.send(cmd.Context(), d.Path, body, write.options())
			if err != nil {
				return callError{error: err, call: d}
			}
			a.json = true
			return a.printNode(reply)
		},
	}
	write.add(cmd.Flags(), api.Descriptor{Write: true, Deletes: true})
	return cmd
}

// descriptorOf makes one up for a call that only a newer server has.
func descriptorOf(path string) api.Descriptor {
	// The server cleans a path, so no spelling of one may pass for another call.
	path = strings.Join(strings.FieldsFunc(path, func(r rune) bool { return r == '/' }), "/")
	path = strings.TrimPrefix(path, strings.TrimPrefix(api.Prefix, "/"))
	calls := api.Calls()
	if i := slices.IndexFunc(calls, func(d api.Descriptor) bool { return d.Path == path }); i >= 0 {
		return calls[i]
	}
	return api.Descriptor{Path: path, Request: reflect.TypeFor[api.Empty]()}
}

func (a *app) rawBody(d api.Descriptor, args []string) (body []byte, err error) {
	_, atTerminal := a.terminal()
	switch {
	case len(args) == 0 && atTerminal:
	case len(args) == 0 || args[0] == stdinName:
		body, err = a.readFile(stdinName)
	default:
		body, err = a.parseJSON(d.Request, args[0])
	}
	if err != nil {
		return nil, err
	}
	if strings.TrimSpace(string(body)) == "" {
		return []byte("{}"), nil
	}
	request, err := parseNode(body)
	switch {
	case err != nil:
		return nil, err
	case !request.isObject():
		return nil, errors.New("the JSON must be an object")
	case request.member("sso") != nil && len(args) > 0 && strings.HasPrefix(strings.TrimSpace(args[0]), "{"):
		return nil, errSecretArgument("sso")
	}
	return body, nil
}

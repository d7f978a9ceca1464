// Package cli is accountctl. It makes a command of each call that package api
// declares, from its descriptor and the tags of its request.
//
// A command that is written by hand has a file of its own, whose init calls
// addCommand. events.go is an example.
package cli

import (
	"bufio"
	"context"
	"io"
	"os"
	"reflect"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"accountserver/api"
	"accountserver/client"
	"accountserver/internal/version"
)

// Env is all that accountctl knows of its process.
type Env struct {
	Stdin          io.Reader
	Stdout, Stderr io.Writer
	Getenv         func(string) string
	// LocalURL is the server on this host, and DataDirs are where it may keep its files.
	LocalURL string
	DataDirs []string
}

// Process is the Env of this process.
func Process() Env {
	return Env{
		Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr, Getenv: os.Getenv,
		LocalURL: "https://127.0.0.1:4040", DataDirs: []string{"data", "/var/lib/accountserver"},
	}
}

// app is one run of accountctl.
type app struct {
	Env
	settings settings
	// json, yaml, field and columns choose the form of the output.
	json, yaml bool
	field      string
	columns    []string
	// replies has the type that each command prints, and table names the list
	// in this run's reply that has the rows for columns.
	replies map[*cobra.Command]reflect.Type
	table   string

	input       *bufio.Reader
	interrupted <-chan struct{}
	connection  *client.Client
	// keySource says where the credential came from, for an error's advice.
	keySource string
	// started is set once the command line has been understood.
	started bool
}

// handWritten is a command that no descriptor gives.
type handWritten struct {
	parent string
	build  func(*app) *cobra.Command
}

var handWrittenCommands []handWritten

// addCommand adds a command under parent, such as "ssh", or "" for the top. If
// it has the name of a group of calls, they become its subcommands.
//
// Its RunE has a.client, a.print, a.confirm and a.secret at hand. The error that
// it returns decides the exit code: see usageErrorf and exitCodeOf.
func addCommand(parent string, build func(*app) *cobra.Command) {
	handWrittenCommands = append(handWrittenCommands, handWritten{parent, build})
}

// Run runs one command line, and returns the exit code.
func Run(ctx context.Context, env Env, args []string) int {
	a := &app{Env: env, input: bufio.NewReader(env.Stdin), interrupted: ctx.Done()}
	root := a.root(api.Calls())
	root.SetArgs(append([]string{}, args...))
	cmd, err := root.ExecuteContextC(ctx)
	if a.connection != nil {
		a.connection.Close()
	}
	if err == nil {
		return exitOK
	}
	if ctx.Err() != nil {
		return exitInterrupted
	}
	if !a.started {
		err = usageError{err}
	}
	a.report(cmd, err)
	return exitCodeOf(err)
}

const rootHelp = `accountctl manages an account server. Each call is a command: user/get is
"accountctl user get".

With no settings it calls https://127.0.0.1:4040, with the administrator's key and
the CA from ./data or /var/lib/accountserver. For another server, start with
"accountctl login URL". Each setting comes from its flag, or else ACCOUNTCTL_URL,
ACCOUNTCTL_CA, ACCOUNTCTL_KEY_FILE and so on, or else ~/.config/accountctl/config.yml.

Exit codes: 0 done, 1 another failure, 2 wrong usage or invalid, 3 not found,
4 not allowed, 5 conflict, 6 unreachable or busy, 7 sign-in failed,
8 apply found a difference, 130 interrupted.`

func (a *app) root(calls []api.Descriptor) *cobra.Command {
	root := &cobra.Command{
		Use: "accountctl", Short: "Manage an account server", Long: rootHelp, Version: version.Version,
		Example: `  accountctl user create mira --mailbox mira@example.org --generate-password
  accountctl user list --columns name,email,expires_at
  accountctl resource update mira@example.org --email-quota-limit 2G
  accountctl events --follow`,
		SilenceErrors: true, SilenceUsage: true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error {
			if err := cmd.ValidateRequiredFlags(); err != nil {
				return err
			}
			err := cmd.ValidateFlagGroups()
			if err == nil {
				a.table, err = tableField(a.replies[cmd]), a.checkOutput(a.replies[cmd])
			}
			a.started = err == nil
			return err
		},
	}
	root.SetIn(a.Stdin)
	root.SetOut(a.Stdout)
	root.SetErr(a.Stderr)
	root.SetFlagErrorFunc(explainFlag)
	root.SetGlobalNormalizationFunc(func(_ *pflag.FlagSet, name string) pflag.NormalizedName {
		return pflag.NormalizedName(dashed(name))
	})
	flags := root.PersistentFlags()
	a.settings.addFlags(flags)
	a.addOutputFlags(root)
	// It fails only for a flag that is missing, or has a completion already.
	_ = root.RegisterFlagCompletionFunc("context", a.completeContext)

	for _, c := range handWrittenCommands {
		adopt(group(root, strings.Fields(c.parent)), c.build(a))
	}
	for _, d := range calls {
		words := strings.Split(dashed(d.Path), "/")
		parent := group(root, words[:len(words)-1])
		// A command that is written by hand stands in for the call of its name.
		if present := child(parent, words[len(words)-1]); present == nil || !present.Runnable() {
			_, cmd := a.newCallCommand(d, flags)
			adopt(parent, cmd)
		}
	}
	a.addLists(root, calls)
	describeGroups(root)
	groupByTask(root)
	return root
}

// addLists gives each search the name that other topics have for it.
func (a *app) addLists(root *cobra.Command, calls []api.Descriptor) {
	for _, d := range calls {
		topic, isSearch := strings.CutSuffix(dashed(d.Path), "/search")
		if !isSearch {
			continue
		}
		if parent := group(root, strings.Split(topic, "/")); child(parent, "list") == nil {
			_, cmd := a.newCallCommand(d, root.PersistentFlags())
			cmd.Use, cmd.Example = strings.Replace(cmd.Use, "search", "list", 1), strings.ReplaceAll(cmd.Example, " search", " list")
			adopt(parent, cmd)
		}
	}
}

func dashed(name string) string { return strings.ReplaceAll(name, "_", "-") }

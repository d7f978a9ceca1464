package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"accountserver/api"
)

// callCommand is the command of one call.
type callCommand struct {
	*app
	call                api.Descriptor
	params, positionals []*param
	// filter is the optional argument of a list. target is the argument that may
	// be repeated, and targets has its values if it was.
	filter, target *param
	targets        []string
	write          writeFlags
	// finish lets a shortcut add to the request.
	finish func(request object) error
}

// shortcuts adds flags that are written by hand to the command of a call, by its
// path. The function that it returns puts their values into the request.
var shortcuts = map[string]func(*cobra.Command) func(request object) error{}

func (a *app) newCallCommand(d api.Descriptor, global *pflag.FlagSet) (*callCommand, *cobra.Command) {
	c := &callCommand{app: a, call: d}
	cmd := &cobra.Command{Short: firstSentence(d.Summary), Long: d.Summary + "\n\n" + describeAccess(d), RunE: c.run, ValidArgsFunction: c.complete}
	flags := cmd.Flags()
	flags.SortFlags = false
	if shortcut := shortcuts[d.Path]; shortcut != nil {
		c.finish = shortcut(cmd)
	}
	options := pflag.NewFlagSet("", pflag.ContinueOnError)
	options.SortFlags = false
	c.write.add(options, d)
	c.params = paramsOf(d, func(name string) bool {
		return name == "help" || global.Lookup(name) != nil || options.Lookup(name) != nil || flags.Lookup(name) != nil
	})
	c.positionals = positionalsOf(d, c.params)
	if c.target = targetOf(d, c.positionals); len(c.positionals) == 0 {
		c.filter = filterOf(d, c.params)
	}
	a.prints(cmd, d.Reply)
	for _, p := range c.params {
		c.addFlag(cmd, p)
	}
	flags.AddFlagSet(options)
	cmd.Use = dashed(d.Path[strings.LastIndex(d.Path, "/")+1:])
	for _, p := range c.positionals {
		if cmd.Use += " " + strings.ToUpper(p.name); p.repeats() || p == c.target && p == c.positionals[len(c.positionals)-1] {
			cmd.Use += "..."
		}
	}
	if c.filter != nil {
		cmd.Use += " [" + strings.ToUpper(c.filter.name) + "]"
	}
	if cmd.Example == "" {
		cmd.Example = c.example()
	}
	return c, cmd
}

// String, Set and Type make a param a flag. Its texts are judged later, where an
// error need not repeat them.
func (p *param) String() string { return "" }

func (p *param) Set(text string) error {
	p.given = append(p.given, text)
	return nil
}

func (p *param) Type() string {
	if p.fromFile() {
		return "FILE"
	}
	return placeholder(p.typ)
}

func (c *callCommand) addFlag(cmd *cobra.Command, p *param) {
	flag := cmd.Flags().VarPF(p, p.flag(), "", c.describe(p))
	if p.fromFile() {
		if p.isLine() {
			cmd.Flags().BoolVar(&p.ask, "ask-"+p.base, false, "Ask for "+strings.ReplaceAll(p.name, "_", " ")+" at the terminal.")
		}
		return
	}
	if shapeOf(p.typ) == shapeBool {
		flag.NoOptDefVal = "true"
	}
	// It fails only for a flag that is missing, or has a completion already.
	_ = cmd.RegisterFlagCompletionFunc(p.flag(), cobra.FixedCompletions(choices(p.typ), cobra.ShellCompDirectiveNoFileComp))
}

// open returns the positionals that no flag has given.
func (c *callCommand) open() []*param {
	return slices.DeleteFunc(slices.Clone(c.positionals), func(p *param) bool { return len(p.given) > 0 })
}

func (c *callCommand) complete(_ *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
	if open := c.open(); len(args) < len(open) {
		return choices(open[len(args)].typ), cobra.ShellCompDirectiveNoFileComp
	}
	return nil, cobra.ShellCompDirectiveNoFileComp
}

func (c *callCommand) run(cmd *cobra.Command, args []string) error {
	if err := c.takeArguments(args); err != nil {
		return c.explainSetting(cmd, usageError{err})
	}
	// The key is the first line of standard input, if it comes from there.
	if _, err := c.client(); err != nil {
		return c.explainSetting(cmd, err)
	}
	request, err := c.request()
	if err != nil {
		return usageError{err}
	}
	if len(c.targets) > 0 {
		return c.runEach(cmd, request)
	}
	if err := c.resolveNames(cmd.Context(), c.call.Request, request); err != nil {
		return err
	}
	if err := c.write.confirm(c.app, c.call, c.words(cmd)); err != nil {
		return err
	}
	reply, err := c.fetch(cmd.Context(), c.call, request, c.write.options())
	if err != nil {
		return c.failure(err, request)
	}
	defer c.write.tellIfDry(c.app)
	return c.printNode(reply)
}

// words repeats the command, for the question before a deletion.
func (c *callCommand) words(cmd *cobra.Command) string {
	what := strings.TrimPrefix(cmd.CommandPath(), "accountctl ")
	for _, p := range c.params {
		switch {
		case p == c.target && len(c.targets) > 0:
			what += " " + strings.Join(c.targets, " ")
		case p.positional:
			what += " " + strings.Join(p.given, " ")
		case len(p.given) > 0:
			what += " --" + p.flag() + "=" + strings.Join(p.given, ",")
		}
	}
	return what
}

// failure lets the fields of a refusal be shown as flags.
func (c *callCommand) failure(err error, request object) error {
	flags := map[string]string{"comment": "comment", "dry_run": "dry-run", "if_version": "if-version"}
	for _, p := range c.params {
		flags[strings.Join(p.path, ".")] = p.flag()
	}
	// A place in a long list means nothing to whoever wrote its file.
	names, _ := request["usernames"].([]string)
	for i, name := range names {
		flags[fmt.Sprintf("usernames[%d]", i)] = "usernames " + name
	}
	return callError{err, c.call, flags}
}

// explainSetting points from a general flag to the field that it may have been meant for.
func (c *callCommand) explainSetting(cmd *cobra.Command, err error) error {
	for _, p := range c.params {
		if name := dashed(p.name); len(p.path) == 1 && len(p.given) == 0 && cmd.Root().PersistentFlags().Changed(name) {
			return fmt.Errorf("%w\n--%s is a setting of the connection: this call's %s is --%s", err, name, p.name, p.flag())
		}
	}
	return err
}

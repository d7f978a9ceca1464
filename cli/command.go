package cli

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"accountserver/api"
)

// callCommand is the command of one call.
type callCommand struct {
	*app
	call                api.Descriptor
	params, positionals []*param
	write               writeFlags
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
	for _, p := range c.params {
		c.addFlag(cmd, p)
	}
	flags.AddFlagSet(options)
	cmd.Use = dashed(d.Path[strings.LastIndex(d.Path, "/")+1:])
	for _, p := range c.positionals {
		if cmd.Use += " " + strings.ToUpper(p.name); p.repeats() {
			cmd.Use += "..."
		}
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
	what := strings.TrimPrefix(cmd.CommandPath(), "accountctl ")
	flags := map[string]string{"comment": "comment", "dry_run": "dry-run", "if_version": "if-version"}
	for _, p := range c.params {
		flags[strings.Join(p.path, ".")] = p.flag()
		if p.positional {
			what += " " + strings.Join(p.given, " ")
		} else if len(p.given) > 0 {
			what += " --" + p.flag() + "=" + strings.Join(p.given, ",")
		}
	}
	if err := c.write.confirm(c.app, c.call, what); err != nil {
		return err
	}
	reply, err := c.fetch(cmd.Context(), c.call, request, c.write.options())
	if err != nil {
		return callError{err, c.call, flags}
	}
	if c.write.dryRun {
		defer fmt.Fprintln(c.Stderr, "This was a dry run: nothing was changed.")
	}
	return c.printNode(reply)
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

func (c *callCommand) takeArguments(args []string) error {
	for _, p := range c.open() {
		count := min(1, len(args))
		if p.repeats() {
			count = len(args)
		}
		p.given, args = args[:count], args[count:]
	}
	if len(args) > 0 {
		// They are not shown, since one may be a password.
		return errors.New("there are too many arguments")
	}
	var missing []string
	for _, p := range c.params {
		switch {
		case len(p.given) > 0 && p.ask:
			return fmt.Errorf("give --%s or --ask-%s, not both", p.flag(), p.base)
		case !p.required || len(p.given) > 0 || p.isLine():
		case p.positional:
			missing = append(missing, strings.ToUpper(p.name))
		default:
			missing = append(missing, "--"+p.flag())
		}
	}
	if len(missing) > 0 {
		return fmt.Errorf("give %s", strings.Join(missing, " and "))
	}
	return nil
}

func (c *callCommand) request() (object, error) {
	request := object{}
	for _, f := range fieldsOf(c.call.Request) {
		if f.required && isObject(f.typ) && !c.call.Loose {
			request[f.name] = object{}
		}
	}
	for _, p := range c.params {
		optional := len(p.given) == 0 && !p.ask && !p.required
		if optional && !p.isUsual() {
			continue
		}
		value, err := c.value(p)
		if optional && (errors.Is(err, errNoMoreLines) || err == nil && value == "") {
			continue
		}
		// The server would take it for one that was left out, and set no password.
		if err == nil && p.secret && value == "" {
			err = errors.New("is empty")
		}
		if err != nil {
			return nil, fmt.Errorf("--%s: %w", p.flag(), err)
		}
		put(request, p.path, value)
	}
	if c.finish != nil {
		if err := c.finish(request); err != nil {
			return nil, err
		}
	}
	if _, err := json.Marshal(request); err != nil {
		return nil, errors.New("a value is not UTF-8 text")
	}
	return request, nil
}

func (c *callCommand) value(p *param) (any, error) {
	if !p.fromFile() {
		return c.parseValue(p.field, p.given)
	}
	if p.isLines() {
		return c.readLines(p.given)
	}
	file := stdinName
	if len(p.given) > 0 {
		file = p.given[len(p.given)-1]
	}
	switch {
	case p.isLine() && file == stdinName:
		return c.secret(strings.ReplaceAll(p.name, "_", " "), p.name == "password" && c.call.Write && !c.call.Untraced)
	case p.isLine():
		return c.readLine(file)
	case shapeOf(p.typ) == shapeBytes:
		return c.readFile(file)
	case shapeOf(p.typ) == shapeText:
		text, err := c.readFile(file)
		return string(text), err
	}
	return c.parseJSON(p.typ, "@"+file)
}

package cli

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"accountserver"
	"accountserver/api"
)

// targetOf returns the argument that may be given several times, to make the
// call for each. It is one that names something which exists.
//
// A call with a secret has none, so that a password which is typed as an argument
// is never sent as a name.
func targetOf(d api.Descriptor, positionals []*param) *param {
	verb := path.Base(d.Path)
	if len(positionals) == 0 || secretOf(d.Request) != "" || secretOf(d.Reply) != "" || verb == "rename" || verb == "create" {
		return nil
	}
	last := positionals[len(positionals)-1]
	switch {
	case last.repeats():
		return nil
	case d.Target != "":
		return positionals[0]
	case last.name == "username", len(positionals) == 1 && (verb == "get" || verb == "delete" || strings.HasSuffix(last.name, "id")):
		return last
	case len(positionals) == 1 && strings.Contains(d.Path, last.name+"/"):
		return last
	}
	return nil
}

// takeTargets takes the arguments that are left over, if the target was the last one before them.
func (c *callCommand) takeTargets(open []*param, more []string) error {
	if len(open) == 0 || open[len(open)-1] != c.target {
		// They are not shown, since one may be a password.
		return errors.New("there are too many arguments")
	}
	if slices.ContainsFunc(more, func(arg string) bool { return strings.Contains(arg, "=") && !strings.Contains(arg, "@") }) {
		return errors.New("a field is set with a flag, as in --NAME VALUE, and not with NAME=VALUE")
	}
	if c.write.ifVersion != nil {
		return errors.New("--if-version is for one target")
	}
	c.targets = slices.Concat(c.target.given, more)
	return nil
}

// runEach makes the call for each target. It goes on after a refusal, and exits
// with the code of the first.
func (c *callCommand) runEach(cmd *cobra.Command, request object) error {
	ctx, ids := cmd.Context(), make([]string, len(c.targets))
	// A name that fits several objects stops the command before it changes any.
	for i, target := range c.targets {
		put(request, c.target.path, target)
		if err := c.resolveNames(ctx, c.call.Request, request); err != nil {
			return err
		}
		ids[i], _ = within(request, c.target.path[:len(c.target.path)-1])[c.target.name].(string)
	}
	if err := c.write.confirm(c.app, c.call, c.words(cmd)); err != nil {
		return err
	}
	replies, code := &node{kind: '['}, exitOK
	for i, target := range c.targets {
		if slices.Contains(ids[:i], ids[i]) {
			continue
		}
		put(request, c.target.path, ids[i])
		write := c.write
		if write.idempotencyKey != "" {
			write.idempotencyKey += fmt.Sprint("-", i)
		}
		reply, err := c.fetch(ctx, c.call, request, write.options())
		if err == nil {
			reply.name, replies.members = target, append(replies.members, reply)
			continue
		}
		c.report(cmd, c.failure(fmt.Errorf("%s: %w", target, err), request))
		if code == exitOK {
			code = exitCodeOf(err)
		}
		if !isRefusal(err) && !errors.Is(err, accountserver.CodeConflict) {
			if rest := c.targets[i+1:]; len(rest) > 0 {
				c.tell("These were not tried: %s", strings.Join(rest, " "))
			}
			break
		}
	}
	err := c.printEach(replies)
	c.write.tellIfDry(c.app)
	if code != exitOK {
		return exitStatus(code)
	}
	return err
}

// printEach shows a list of replies, each of which is named after its target.
func (c *callCommand) printEach(replies *node) error {
	switch {
	case len(replies.members) == 0 && !c.json && !c.yaml:
		return nil
	case !c.forPeople():
		return c.printNode(replies)
	}
	first := replies.members[0]
	if len(first.members) > 0 && first.members[0].isObject() {
		replies.name = first.members[0].name + "s"
		return c.printNode(&node{kind: '{', members: []*node{replies}})
	}
	for _, reply := range replies.members {
		if len(reply.members) == 0 {
			c.tell("%s: done.", reply.name)
			continue
		}
		if reply != first {
			fmt.Fprintln(c.Stdout)
		}
		fmt.Fprintf(c.Stdout, "%s:\n", clean(reply.name))
		if err := c.printNode(reply); err != nil {
			return err
		}
	}
	return nil
}

// filterOf returns the filter that a list with no other argument takes as one.
func filterOf(d api.Descriptor, params []*param) *param {
	if verb := path.Base(d.Path); verb != "list" && verb != "search" {
		return nil
	}
	for _, name := range []string{"text", "pattern", "name", "domain", "username"} {
		if p := paramNamed(params, name); p != nil && shapeOf(p.typ) == shapeText {
			return p
		}
	}
	return nil
}

func paramNamed(params []*param, name string) *param {
	if i := slices.IndexFunc(params, func(p *param) bool { return len(p.path) == 1 && p.name == name }); i >= 0 {
		return params[i]
	}
	return nil
}

package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"accountserver/validators"
)

func init() { addCommand("", (*app).applyCommand) }

// applyRun is one run of apply.
type applyRun struct {
	plan
	write           writeFlags
	pruning, status bool
	secretsDir      string
	outcome         applyReport
}

func (a *app) applyCommand() *cobra.Command {
	r := &applyRun{plan: plan{serverState: serverState{app: a}}}
	cmd := &cobra.Command{
		Use:   "apply FILE",
		Short: "Make the server match a YAML file of groups, grants, mail domains and more",
		Long: `Create and update the objects that a YAML file declares. The file - is standard input.
Its sections are ` + strings.Join(sections(), ", ") + `.
An object has the fields of its create and update calls. A field that is left out stays
as it is. "accountctl dump" writes the present state in the same form.

The whole file is checked before the first change, and a second run changes nothing.`,
		Example: "  accountctl apply site.yml --dry-run\n  accountctl apply site.yml --prune",
		Args:    cobra.ExactArgs(1),
		RunE:    func(cmd *cobra.Command, args []string) error { return r.run(cmd.Context(), args[0]) },
	}
	flags := cmd.Flags()
	flags.BoolVar(&r.write.dryRun, "dry-run", false, "Print the difference, but change nothing.")
	flags.BoolVar(&r.status, "exit-code", false, "With --dry-run, exit with 8 if there is a difference.")
	flags.BoolVar(&r.pruning, "prune", false, "Delete what this file made earlier and no longer declares. It asks first.")
	flags.BoolVarP(&r.write.yes, "yes", "y", false, "Do not ask first.")
	flags.StringVar(&r.secretsDir, "secrets-dir", "", "Write each new client's secret to NAME.secret in this `FOLDER`, and do not print it.")
	flags.StringVar(&r.write.comment, "comment", "", "The reason, as `TEXT` for the audit log.")
	a.prints(cmd, reflect.TypeFor[applyReport]())
	return cmd
}

func (r *applyRun) run(ctx context.Context, path string) error {
	if r.status && !r.write.dryRun {
		return usageErrorf("--exit-code is for --dry-run")
	}
	// The key is the first line of standard input, if it comes from there.
	if _, err := r.client(); err != nil {
		return err
	}
	data, err := r.readFile(path)
	if err != nil {
		return usageError{err}
	}
	if r.file = parseManifest(path, data); r.file.err() != nil {
		return usageError{r.file.err()}
	}
	if err := r.prepare(ctx); err != nil {
		return err
	}
	code, err := r.check(ctx)
	if err != nil {
		return err
	}
	if err := r.file.err(); err != nil {
		r.report(nil, err)
		return exitStatus(cmp.Or(code, exitUsage))
	}
	if err := r.checkSecrets(); err != nil {
		return usageError{err}
	}
	if r.write.dryRun {
		return r.preview()
	}
	if err := r.askToPrune(); err != nil {
		return err
	}
	return r.execute(ctx)
}

// prepare makes the plan.
func (r *applyRun) prepare(ctx context.Context) error {
	if err := r.compare(ctx); err != nil {
		return err
	}
	base := filepath.Base(r.file.path)
	name, _ := validators.Label(strings.TrimSuffix(base, filepath.Ext(base)))
	// A shell's pipe has a path too, which is the same for every file.
	if dir := filepath.Dir(r.file.path); dir == "/dev" || dir == "/dev/fd" || strings.HasPrefix(dir, "/proc/") {
		name = ""
	}
	obstacle, err := r.readRecords(ctx, cmp.Or(r.file.name, name))
	switch {
	case err != nil:
		return err
	case obstacle != "" && r.pruning:
		return usageErrorf("cannot prune, since %s", obstacle)
	case obstacle != "":
		if slices.ContainsFunc(r.changes, func(c *change) bool { return c.action == actionCreate }) {
			r.tell("What this run makes cannot be pruned later, since %s.", obstacle)
		}
		return nil
	}
	orphans, err := r.reconcileRecords(ctx)
	if err != nil || len(orphans) == 0 {
		return err
	}
	if r.pruning {
		return r.prune(ctx, orphans)
	}
	for _, listed := range orphans {
		r.tell("The file no longer declares the %s: --prune deletes it.", listed)
	}
	return nil
}

func (r *applyRun) preview() error {
	for _, c := range r.changes {
		r.note(c, nil)
	}
	err := r.printReport("%d to create, %d to update, %d to delete. This was a dry run: nothing was changed.")
	if err == nil && r.status && len(r.changes) > 0 {
		return exitStatus(exitDiffers)
	}
	return err
}

func (r *applyRun) askToPrune() error {
	var doomed []string
	for _, c := range r.changes {
		if c.action == actionDelete && c.item.kind.parent == "" {
			doomed = append(doomed, c.reported().lines()...)
		}
	}
	if len(doomed) == 0 || r.write.yes {
		return nil
	}
	for _, line := range doomed {
		r.tell("%s", line)
	}
	return r.confirm("Deleting these")
}

// execute stops at the first failure. What was made until then is recorded and
// printed all the same, also after an interrupt.
func (r *applyRun) execute(ctx context.Context) error {
	// A call that has been sent is waited for, since its reply may hold a secret.
	lasting, options := context.WithoutCancel(ctx), r.write.options()
	err := r.records.send(ctx, r.connection, options)
	for _, c := range r.changes {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			break
		}
		if err = r.perform(lasting, c); err == nil && len(r.records.unsent.Set) >= recordsAtOnce {
			err = r.records.send(lasting, r.connection, options)
		}
	}
	summary := "%d created, %d updated, %d deleted."
	if err != nil {
		summary += " It stopped before the rest: run it again once the cause is mended."
	}
	if len(r.outcome.Changes) > 0 {
		err = cmp.Or(err, r.records.send(lasting, r.connection, options))
	}
	return errors.Join(err, r.printReport(summary))
}

func (r *applyRun) perform(ctx context.Context, c *change) error {
	for i, s := range c.steps {
		reply, err := r.fetch(ctx, s.call, s.request, r.write.options())
		if err != nil {
			at := r.file.path
			if c.item.line > 0 {
				at += fmt.Sprint(":", c.item.line)
			}
			return callError{error: fmt.Errorf("%s: cannot %s the %s: %w", at, c.action, c.item, err), call: s.call}
		}
		if i > 0 {
			continue
		}
		r.note(c, reply)
		switch {
		case c.item.kind.parent != "":
		case c.action == actionDelete:
			r.records.remove(c.item.identity())
		case c.action == actionCreate:
			for _, made := range reply.members {
				if made.isObject() {
					r.records.set((&item{kind: c.item.kind, values: made}).identity(), true)
				}
			}
		}
	}
	return nil
}

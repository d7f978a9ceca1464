package cli

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"accountserver"
)

func init() { addCommand("", (*app).dumpCommand) }

// dumpRun is one run of dump.
type dumpRun struct {
	serverState
	tenant    string
	allFields bool
}

func (a *app) dumpCommand() *cobra.Command {
	d := &dumpRun{serverState: serverState{app: a}}
	cmd := &cobra.Command{
		Use:   "dump [SECTION...]",
		Short: "Print the present groups, grants, mail domains and more as a file for apply",
		Long: `Print the server's objects as YAML that "accountctl apply" reads. It holds no secret.
The sections are ` + strings.Join(sections(), ", ") + `.
With none named, it prints all that the caller may read. For users, see "accountctl export".`,
		Example: "  accountctl dump > site.yml\n  accountctl dump groups grants --tenant acme",
		Args:    cobra.OnlyValidArgs, ValidArgs: sections(),
		RunE: func(cmd *cobra.Command, args []string) error { return d.run(cmd.Context(), args) },
	}
	cmd.Flags().StringVar(&d.tenant, "tenant", "", "Only the objects of the tenant of this `NAME`.")
	cmd.Flags().BoolVar(&d.allFields, "all-fields", false, "Also write the fields that are false, 0 or empty, so that apply keeps them so.")
	return cmd
}

func (d *dumpRun) run(ctx context.Context, chosen []string) error {
	if len(d.columns) > 0 {
		return usageErrorf("--columns is not for dump")
	}
	file, query := &node{kind: '{'}, object{}
	if d.tenant != "" {
		query["tenant"] = d.tenant
	}
	var refusal error
	for _, k := range kinds {
		if len(chosen) > 0 && !slices.Contains(chosen, k.section) {
			continue
		}
		present := d.read(ctx, k, query)
		if len(chosen) == 0 && (errors.Is(present.err, accountserver.CodeForbidden) || errors.Is(present.err, accountserver.CodeConflict)) {
			refusal = present.err
			d.tell("Left out: %v", present.err)
			continue
		}
		section, err := d.section(ctx, k, present)
		if err != nil {
			return err
		}
		file.members = append(file.members, section)
	}
	if len(file.members) == 0 {
		return refusal
	}
	d.yaml = !d.json
	return d.printNode(file)
}

func (d *dumpRun) section(ctx context.Context, k *kind, present *listing) (*node, error) {
	section := &node{name: k.section, kind: '['}
	// The order of a list may be that of creation, which two servers do not share.
	slices.SortFunc(present.items, func(a, b *item) int { return strings.Compare(a.name(), b.name()) })
	for _, listed := range present.items {
		if k.leftOut != nil && k.leftOut(listed.values) != "" {
			d.tell("Left out the %s: %s.", listed, k.leftOut(listed.values))
			continue
		}
		declared := &node{kind: '{'}
		for _, f := range k.fields() {
			if value := listed.values.member(f.name); spell(value) != "" || value != nil && d.allFields {
				declared.members = append(declared.members, value)
			}
		}
		if k.parts != nil && listed.text("all_users") != "true" {
			parts, err := d.section(ctx, k.parts, d.partsOf(ctx, listed))
			if err != nil {
				return nil, err
			}
			if len(parts.members) > 0 || d.allFields {
				declared.members = append(declared.members, parts)
			}
		}
		if len(k.fields()) == 1 {
			declared = declared.members[0]
		}
		section.members = append(section.members, declared)
	}
	return section, present.err
}

package cli

import (
	"bufio"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"accountserver/api"
	"accountserver/cli/importer"
	"accountserver/client"
)

func init() { addCommand("", (*app).exportCommand) }

// exportRun is one run of accountctl export.
type exportRun struct {
	format, user, tenant string
	hashes               bool

	count    int
	withheld []string
}

func (a *app) exportCommand() *cobra.Command {
	var e exportRun
	cmd := &cobra.Command{
		Use:   "export [FILE]",
		Short: "Export users as JSON Lines or CSV",
		Long: `Export users to a file that only you can read, or to standard output. JSON Lines
is what "accountctl import" takes without loss, with groups, grants, linked identities,
mail domains and forwards; CSV is for spreadsheets.

Passwords and second factors are left out unless --hashes is given. With it, guard
the file as you do the database and secret.key together.`,
		Example: `  accountctl export users.jsonl --hashes
  accountctl export --format csv --tenant acme
  accountctl export --user mira`,
		Args: cobra.MaximumNArgs(1),
	}
	flags := cmd.Flags()
	flags.StringVar(&e.format, "format", "", "The `FORMAT`: jsonl, or csv, which is the default for a FILE that ends in .csv.")
	flags.BoolVar(&e.hashes, "hashes", false, "Include password hashes and other credentials. Needs the permission hash.read.")
	flags.StringVar(&e.tenant, "tenant", "", "Only the users of this `TENANT`.")
	flags.StringVar(&e.user, "user", "", "Only the user of this `NAME`, with every record that is stored about it.")
	cmd.MarkFlagsMutuallyExclusive("user", "tenant")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		path := append(args, stdinName)[0]
		if e.format == "" && strings.EqualFold(filepath.Ext(path), ".csv") {
			e.format = "csv"
		}
		switch {
		case !slices.Contains([]string{"", "jsonl", "csv"}, e.format):
			return usageErrorf("--format must be jsonl or csv")
		case cmd.Flags().Changed("user") && e.user == "", cmd.Flags().Changed("tenant") && e.tenant == "":
			return usageErrorf("--user and --tenant must not be empty")
		case e.user != "" && e.format == "csv":
			return usageErrorf("CSV cannot hold all that is stored about a user: leave out --user, or use jsonl")
		}
		c, err := a.client()
		if err != nil {
			return err
		}
		if err := a.exportTo(path, func(out io.Writer) error { return e.write(cmd.Context(), c, out) }); err != nil {
			return err
		}
		if len(e.withheld) > 0 {
			slices.Sort(e.withheld)
			a.tell("Left out for want of a permission: %s.", strings.Join(slices.Compact(e.withheld), ", "))
		}
		if !e.hashes {
			a.tell("Passwords and second factors were left out: --hashes includes them.")
		}
		a.tell("Users exported: %d.", e.count)
		return nil
	}
	return cmd
}

// exportTo replaces a file only with a whole export.
func (a *app) exportTo(path string, write func(io.Writer) error) error {
	if path == stdinName {
		return write(a.Stdout)
	}
	if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() {
		return usageErrorf("%s is not a plain file: leave it out, and redirect the output", path)
	}
	file, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+"-")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	if err = write(file); err == nil {
		err = file.Sync()
	}
	if err := errors.Join(err, file.Close()); err != nil {
		return err
	}
	return os.Rename(file.Name(), path)
}

func (e *exportRun) write(ctx context.Context, c *client.Client, out io.Writer) error {
	buffered, newWriter := bufio.NewWriterSize(out, 64<<10), importer.NewJSONWriter
	if e.format == "csv" {
		newWriter = importer.NewCSVWriter
	}
	w, err := newWriter(buffered, e.hashes)
	if err != nil {
		return err
	}
	if e.user != "" {
		err = e.writeOne(ctx, c, w)
	} else {
		err = e.writeAll(ctx, c, w)
	}
	if err != nil {
		return err
	}
	return errors.Join(w.End(), buffered.Flush())
}

func (e *exportRun) writeOne(ctx context.Context, c *client.Client, w importer.Writer) error {
	reply, err := client.Do(ctx, c, api.UserExportData, api.UserExportDataRequest{Username: e.user, Hashes: e.hashes})
	if err != nil {
		return callError{error: err, call: api.UserExportData.Descriptor}
	}
	e.count, e.withheld = 1, reply.Withheld
	return w.Write(reply.User, reply.Records)
}

func (e *exportRun) writeAll(ctx context.Context, c *client.Client, w importer.Writer) error {
	request := api.UserExportRequest{Tenant: e.tenant, Hashes: e.hashes, Access: e.format != "csv", Page: api.Page{Limit: maxPage}}
	if request.Access {
		if err := e.writeGroups(ctx, c, w); err != nil {
			return err
		}
		if err := e.writeMailDomains(ctx, c, w); err != nil {
			return err
		}
	}
	for page, err := range client.Pages(ctx, c, api.UserExport, request) {
		if err != nil {
			return callError{error: err, call: api.UserExport.Descriptor}
		}
		for _, user := range page.Users {
			if err := w.Write(user, nil); err != nil {
				return err
			}
		}
		e.count, e.withheld = e.count+len(page.Users), append(e.withheld, page.Withheld...)
	}
	if request.Access {
		return e.writeForwards(ctx, c, w)
	}
	return nil
}

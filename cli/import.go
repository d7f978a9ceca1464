package cli

import (
	"context"
	"fmt"
	"strings"
	"time"
	_ "time/tzdata" // For --timezone, where the system has no zones.

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"accountserver/api"
	"accountserver/cli/importer"
	"accountserver/client"
)

func init() { addCommand("", (*app).importCommand) }

// A batch holds up every other write, and stays well within the limit of a body.
const (
	importBatchRows  = 500
	importBatchBytes = 4 << 20
	importBatchMail  = 100
)

// importFlags is the command line of accountctl import.
type importFlags struct {
	importer.Options
	mapped, fields                          []string
	zone, comment                           string
	dryRun, update, updateOnly, joinGranted bool
}

func (a *app) importCommand() *cobra.Command {
	var f importFlags
	cmd := &cobra.Command{
		Use:   "import PATH",
		Short: "Import users from a file or a folder",
		Long: `Import users with their ids, hashes, times and groups. The format is found by itself:
an export; CSV or TSV, also of Entra, Microsoft 365, csvde, Nextcloud and WordPress;
LDIF; the exports of Keycloak, Kratos, Auth0, Stormpath and Bridge; the user files of
Authelia, docker-mailserver and Dovecot; htpasswd; PostfixAdmin's database, by a DSN or
as a folder of CSV. The PATH - is standard input.

A bad row is reported with its line, and the others go on. A user whose password or
optional value cannot be used is imported without it, and reported. Whatever may be a
lock or a hash, and is not understood, stops the import until --map settles it.

It is safe to run again: a user that is there already is skipped, or reported if it
differs. It exits with 0 only if no row failed.`,
		Example: `  accountctl import users.csv --dry-run
  accountctl import staff.csv --map Kennung=name --map Room=attributes.room --date-order dmy
  accountctl import roster.csv --update-only --fields first_name,last_name`,
		Args: cobra.ExactArgs(1),
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.BoolVar(&f.dryRun, "dry-run", false, "Give the same report, but change nothing.")
	flags.BoolVar(&f.update, "update", false, "Change the users that exist and differ.")
	flags.BoolVar(&f.updateOnly, "update-only", false, "Like --update, but create no user: a row without one fails.")
	flags.StringSliceVar(&f.fields, "fields", nil, "Compare and change only these `FIELDS` of the users that exist, such as last_name,groups.")
	flags.BoolVar(&f.Strict, "strict", false, "Fail a row rather than import its user without a value.")
	flags.BoolVar(&f.joinGranted, "join-granted-groups", false, "Let users join groups that are here already and hold permissions.")
	flags.StringVar(&f.Format, "format", "", "The `FORMAT`: "+strings.Join(importer.Formats, ", ")+".")
	flags.StringArrayVar(&f.mapped, "map", nil, "Say what a column, an attribute or a key holds, as `HEADING=FIELD`. The field - leaves it out.")
	flags.StringVar(&f.DateOrder, "date-order", "", "The `ORDER` in dates such as 03/04/2025: dmy, mdy or ymd.")
	flags.StringVar(&f.zone, "timezone", "UTC", "The `ZONE` of times that name none, such as Europe/Berlin.")
	flags.StringVar(&f.Encoding, "encoding", "", "The file's `ENCODING`, such as windows-1250.")
	flags.StringVar(&f.Tenant, "tenant", "", "The `TENANT` of rows that name none.")
	flags.BoolVar(&f.Mailboxes, "mailboxes", false, "Give each user a mailbox: its name if that is an address, or else its email.")
	flags.StringVar(&f.comment, "comment", "", "The reason, as `TEXT` for the audit log.")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := f.parse(); err != nil {
			return err
		}
		return a.runImport(cmd.Context(), args[0], f)
	}
	return cmd
}

func (f *importFlags) parse() (err error) {
	if f.Zone, err = time.LoadLocation(f.zone); err != nil {
		return usageErrorf("--timezone: %w", err)
	}
	for i, field := range f.fields {
		f.fields[i] = strings.TrimSpace(field)
	}
	f.Map = map[string]string{}
	for _, pair := range f.mapped {
		at := strings.LastIndex(pair, "=")
		if at < 1 {
			return usageErrorf("--map takes HEADING=FIELD, such as Kennung=name")
		}
		f.Map[pair[:at]] = strings.TrimSpace(pair[at+1:])
	}
	return nil
}

func (a *app) runImport(ctx context.Context, path string, f importFlags) error {
	c, err := a.client()
	if err != nil {
		return err
	}
	if path == stdinName {
		if f.Piped, err = a.readFile(stdinName); err != nil {
			return err
		}
		path = "standard input"
	}
	s := &importSender{client: c, flags: f, options: []client.Option{client.Comment(f.comment)}, report: a.newImportReport(f.dryRun), claims: importClaims{}}
	if f.dryRun {
		s.options = append(s.options, client.DryRun())
	}
	// The next batch is read while one is on its way.
	batches := make(chan []importer.Row)
	var summary importer.Summary
	whole := ctx
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() (err error) {
		defer close(batches)
		if summary, err = readBatches(ctx, path, f.Options, batches); err != nil {
			return usageErrorf("%s: %w", importer.ShownPath(path), err)
		}
		return nil
	})
	group.Go(func() error {
		for batch := range batches {
			if err := s.send(ctx, batch); err != nil {
				return callError{error: err, call: api.UserImport.Descriptor}
			}
		}
		return nil
	})
	if err = group.Wait(); err == nil {
		err = s.finishDomains(whole)
	}
	if err != nil {
		s.report.abandon()
		return err
	}
	switch err := s.report.finish(summary); {
	case err != nil:
		return err
	case s.report.Failed > 0:
		return fmt.Errorf("%d of %d rows failed", s.report.Failed, s.report.Rows)
	case s.report.FailedGroups > 0:
		return fmt.Errorf("groups that failed: %d", s.report.FailedGroups)
	case s.report.countMail(api.ImportFailed) > 0:
		return fmt.Errorf("mail domains and forwards that failed: %d", s.report.countMail(api.ImportFailed))
	}
	return nil
}

func readBatches(ctx context.Context, path string, options importer.Options, batches chan<- []importer.Row) (importer.Summary, error) {
	var batch []importer.Row
	var size, passwords int
	flush := func() error {
		if len(batch) == 0 {
			return nil
		}
		select {
		case batches <- batch:
			batch, size, passwords = nil, 0, 0
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	summary, err := importer.Read(path, options, func(row importer.Row) error {
		weight := weigh(&row)
		// Groups, mail domains with forwards, and users go in batches of their own.
		otherKind := len(batch) > 0 && ((batch[0].Group == nil) != (row.Group == nil) || (batch[0].Mail == nil) != (row.Mail == nil))
		if otherKind || len(batch) == importBatchRows || row.Mail != nil && len(batch) == importBatchMail || size+weight > importBatchBytes || passwords == api.MaxImportPasswords {
			if err := flush(); err != nil {
				return err
			}
		}
		if batch, size = append(batch, row), size+weight; row.Password != "" {
			passwords++
		}
		return nil
	})
	if err == nil {
		err = flush()
	}
	return summary, err
}

// weigh estimates the bytes of those parts of a row that can be large.
func weigh(row *importer.Row) int {
	// A membership, a grant or an identity is few bytes, but holds up other writes as long as a user does.
	const eachResource, eachLink = 500, importBatchBytes / importBatchRows / 2
	if row.Group != nil {
		return eachLink * len(row.Group.Grants)
	}
	user := &row.User
	size := len(user.Credentials) + eachResource*len(user.Resources) + eachLink*(len(user.Groups)+len(user.Grants)+len(user.Identities))
	for _, consent := range user.Consents {
		size += len(consent.SignatureImage)
	}
	for name, value := range user.Attributes {
		size += len(name) + len(value)
	}
	return size
}

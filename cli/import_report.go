package cli

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"accountserver/api"
	"accountserver/cli/importer"
)

const progressSteps = 1000

// importReport tells people of each row as it is answered. With --json it keeps
// the rows that need telling, and prints one object at the end.
type importReport struct {
	Format    string `json:"format"`
	DryRun    bool   `json:"dry_run"`
	Rows      int    `json:"rows"`
	Created   int    `json:"created"`
	Updated   int    `json:"updated"`
	Unchanged int    `json:"unchanged"`
	Differing int    `json:"differing"`
	Failed    int    `json:"failed"`
	// Incomplete counts the rows that lost a value, and LeftOut counts them by field.
	Incomplete      int            `json:"incomplete"`
	LeftOut         map[string]int `json:"left_out"`
	PassedOver      map[string]int `json:"passed_over"`
	CreatedGroups   []string       `json:"created_groups"`
	DifferingGroups int            `json:"differing_groups"`
	FailedGroups    int            `json:"failed_groups"`
	CreatedTenants  []string       `json:"created_tenants"`
	UnusedColumns   []string       `json:"unused_columns"`
	Notes           []string       `json:"notes"`
	Details         []importDetail `json:"details"`
	// MailDomains and Forwards count those by their outcome.
	MailDomains map[string]int `json:"mail_domains,omitzero"`
	Forwards    map[string]int `json:"forwards,omitzero"`

	app *app
	// expired counts the users that were given an end which has passed.
	expired int
	// madeGroups has the groups of CreatedGroups, and joined those that got a member.
	madeGroups, joined map[string]bool
	// bar is nil unless a terminal shows it.
	bar *progressbar.ProgressBar
}

type importDetail struct {
	File  string `json:"file,omitzero"`
	Line  int    `json:"line,omitzero"`
	Group string `json:"group,omitzero"`
	Mail  string `json:"mail,omitzero"`
	api.ImportResult
	Remarks []string `json:"remarks,omitzero"`
}

func (a *app) newImportReport(dryRun bool) *importReport {
	r := &importReport{
		app: a, DryRun: dryRun, CreatedTenants: []string{}, Details: []importDetail{},
		CreatedGroups: []string{}, LeftOut: map[string]int{}, madeGroups: map[string]bool{}, joined: map[string]bool{},
	}
	if file, ok := a.Stderr.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		r.bar = progressbar.NewOptions(progressSteps, progressbar.OptionSetWriter(file), progressbar.OptionSetDescription("Importing"),
			progressbar.OptionClearOnFinish(), progressbar.OptionThrottle(100*time.Millisecond))
	}
	return r
}

// advance and clearBar ignore errors: a bar that cannot be drawn must not stop an import.
func (r *importReport) advance(progress float64) {
	if r.bar != nil {
		_ = r.bar.Set(min(progressSteps-1, int(progress*progressSteps)))
	}
}

func (r *importReport) clearBar() {
	if r.bar != nil {
		_ = r.bar.Clear()
	}
}

func (r *importReport) forScripts() bool { return r.app.json || r.app.field != "" }

func (r *importReport) say(format string, args ...any) {
	r.clearBar()
	fmt.Fprintln(r.app.Stdout, clean(fmt.Sprintf(format, args...)))
}

func (r *importReport) addMade(reply api.UserImportReply) {
	for _, name := range reply.CreatedGroups {
		if !r.madeGroups[name] {
			r.madeGroups[name], r.CreatedGroups = true, append(r.CreatedGroups, name)
		}
	}
	for _, name := range reply.CreatedTenants {
		if !slices.Contains(r.CreatedTenants, name) {
			r.CreatedTenants = append(r.CreatedTenants, name)
		}
	}
}

func (r *importReport) add(row *importer.Row, result api.ImportResult) {
	r.Rows++
	var told []string
	switch result.Outcome {
	case api.ImportCreated:
		r.Created++
		if row.User.Name == "" && row.User.Email != "" && strings.EqualFold(result.Username, row.User.ID) {
			told = append(told, "created with its id as its name, since its address is taken or cannot be one")
		}
	case api.ImportUnchanged:
		r.Unchanged++
	case api.ImportUpdated:
		r.Updated++
		told = append(told, "updated "+strings.Join(result.Fields, ", "))
	case api.ImportDiffers:
		r.Differing++
		told = append(told, "differs in "+strings.Join(result.Fields, ", "))
	default:
		r.Failed++
		if result.Username = cmp.Or(result.Username, row.User.Name, row.User.Email, row.User.ID); !importer.Printable(result.Username) {
			result.Username = ""
		}
		told = append(told, "failed: "+reasonOf(result))
	}
	given := result.Outcome == api.ImportCreated || result.Outcome == api.ImportUpdated && slices.Contains(result.Fields, "expires_at")
	if end := row.User.ExpiresAt; given && !end.IsZero() && end.Before(time.Now()) {
		r.expired++
	}
	if len(result.Kept) > 0 {
		told = append(told, "keeps the "+strings.Join(result.Kept, " and ")+" that it has here")
	}
	detail := importDetail{File: row.File, Line: row.Line, ImportResult: result}
	if result.Outcome != api.ImportFailed {
		told = append(told, r.addOmissions(row, &detail)...)
	}
	if result.Outcome == api.ImportCreated || result.Outcome == api.ImportUpdated && slices.Contains(result.Fields, "groups") {
		for _, name := range row.User.Groups {
			r.joined[name] = r.joined[name] || !strings.Contains(result.LeftOut["groups"], "the group "+name+":")
		}
	}
	if len(told) > 0 {
		r.detail(detail, result.Username, strings.Join(told, "; "))
	}
}

// addOmissions counts the values that the reader or the server left out of a row, and words them.
func (r *importReport) addOmissions(row *importer.Row, detail *importDetail) (told []string) {
	for field, reason := range row.LeftOut {
		if detail.LeftOut == nil {
			detail.LeftOut = map[string]string{}
		}
		detail.LeftOut[field] = reason
	}
	if len(detail.LeftOut) > 0 {
		r.Incomplete++
	}
	for _, field := range slices.Sorted(maps.Keys(detail.LeftOut)) {
		r.LeftOut[field]++
		told = append(told, "left out "+field+": "+detail.LeftOut[field])
	}
	detail.Remarks = row.Remarks
	return append(told, row.Remarks...)
}

// detail tells of one user or group: at once to a person, and at the end to a script.
func (r *importReport) detail(detail importDetail, name, told string) {
	if r.forScripts() {
		r.Details = append(r.Details, detail)
		return
	}
	place := []string{detail.File, "", name, told}
	if detail.Line > 0 {
		place[1] = fmt.Sprint("line ", detail.Line)
	}
	r.say("%s", strings.Join(slices.DeleteFunc(place, func(part string) bool { return part == "" }), ": "))
}

func reasonOf(result api.ImportResult) string {
	if result.Error == nil {
		return string(result.Outcome)
	}
	var faults []string
	for _, field := range slices.Sorted(maps.Keys(result.Error.Fields)) {
		// A conflict's field may only repeat its message, which is a sentence of its own.
		if fault := strings.Join(result.Error.Fields[field], " and "); fault != result.Error.Message {
			faults = append(faults, field+" "+fault)
		}
	}
	return cmp.Or(strings.Join(faults, "; "), result.Error.Message)
}

func (r *importReport) abandon() {
	if r.clearBar(); r.Rows > 0 && !r.DryRun {
		r.app.tell("Stopped after %d rows. Run the same command again to go on.", r.Rows)
	}
}

func (r *importReport) finish(summary importer.Summary) error {
	r.Format, r.UnusedColumns, r.Notes = summary.Format, append([]string{}, summary.Unused...), append([]string{}, summary.Notes...)
	if r.expired > 0 {
		r.Notes = append(r.Notes, fmt.Sprintf("Users that have expired, and are deleted after expiry.grace unless they are renewed: %d.", r.expired))
	}
	r.PassedOver = summary.PassedOver
	maps.DeleteFunc(r.joined, func(name string, joined bool) bool { return !joined || r.madeGroups[name] })
	if len(r.joined) > 0 {
		r.Notes = append(r.Notes, "Groups that were here already, and got new members: "+strings.Join(slices.Sorted(maps.Keys(r.joined)), ", ")+".")
	}
	if r.clearBar(); r.forScripts() {
		return r.app.print(r)
	}
	for _, note := range r.Notes {
		r.say("%s", note)
	}
	if kinds, sum := importer.Counts(r.PassedOver); sum > 0 {
		r.say("Entries passed over: %d (%s).", sum, kinds)
	}
	if len(r.CreatedGroups) > 0 {
		r.say("New groups: %s.", strings.Join(r.CreatedGroups, ", "))
	}
	if len(r.UnusedColumns) > 0 {
		r.say("Not used: %s.", strings.Join(r.UnusedColumns, ", "))
	}
	if len(r.CreatedTenants) > 0 {
		r.say("New tenants: %s.", strings.Join(r.CreatedTenants, ", "))
	}
	if outcomes, sum := importer.Counts(r.MailDomains); sum > 0 {
		r.say("Mail domains: %d (%s).", sum, outcomes)
	}
	if outcomes, sum := importer.Counts(r.Forwards); sum > 0 {
		r.say("Forwards: %d (%s).", sum, outcomes)
	}
	total := fmt.Sprintf("%d rows of %s: %d created, %d updated, %d unchanged, %d differing, %d failed.", r.Rows, r.Format, r.Created, r.Updated, r.Unchanged, r.Differing, r.Failed)
	if fields, _ := importer.Counts(r.LeftOut); r.Incomplete > 0 {
		total += fmt.Sprintf(" Users with a value left out: %d (%s).", r.Incomplete, fields)
	}
	if r.DifferingGroups+r.FailedGroups > 0 {
		total += fmt.Sprintf(" Groups: %d differing, %d failed.", r.DifferingGroups, r.FailedGroups)
	}
	r.say("%s", total)
	if r.Differing+r.DifferingGroups+r.countMail(api.ImportDiffers) > 0 {
		r.app.tell("Give --update to change the users that differ.")
	}
	if r.DryRun {
		r.app.tell("This was a dry run: nothing was changed.")
	}
	return nil
}

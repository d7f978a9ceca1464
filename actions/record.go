package actions

import (
	"cmp"
	"context"
	"reflect"
	"slices"
	"strings"

	"accountserver"
	"accountserver/api"
	"accountserver/backend"
)

// Subject is what an audit entry and its event are about.
type Subject struct {
	// Object is KIND:NAME, for anything that is not an account.
	Object string
	// Tenant decides who may read the entry. With an Account it is that one's.
	Tenant string
	// Account is the user that it concerns, if any. The entry's values are then
	// forgotten with the user.
	Account *backend.Account
}

// note is a change that is yet to be recorded.
type note struct {
	Subject
	diff
	eventType string
	resources []backend.ResourceChange
	shards    []string
	details   api.EventDetails
	// leftTenant is the tenant that the user was moved out of.
	leftTenant string
	// place is how many accounts were being edited when the note was made.
	place int
}

// Note records a change to something other than an account, for the audit log
// and the events. before and after are of a reply type; either may be nil.
func Note[View any](tx *Tx, subject Subject, before, after *View) {
	n := note{Subject: subject, place: len(tx.edits)}
	n.compare("", reflect.ValueOf(before), reflect.ValueOf(after), false)
	tx.notes = append(tx.notes, n)
}

// Raise records an event of its own type, such as "user.expiring", that changes
// no field.
func (tx *Tx) Raise(eventType string, subject Subject) {
	tx.notes = append(tx.notes, note{Subject: subject, eventType: eventType, place: len(tx.edits)})
}

func (tx *Tx) noteOf(e *edit) note {
	n := note{Subject: Subject{Account: e.subject()}}
	n.diff, n.resources = diffAccounts(e.original, e.saved)
	n.details = tx.detailsOf(e, n.resources)
	switch {
	case e.original == nil:
		n.eventType = "user.create"
	case e.saved == nil:
		n.eventType = "user.delete"
	default:
		if Renamed(e.original, e.saved) {
			// Whichever call made it, a reader must be able to follow a rename.
			n.eventType = "user.rename"
		}
		n.shards = []string{e.original.Shard}
		if e.original.Tenant != e.saved.Tenant {
			n.leftTenant = e.original.Tenant
		}
	}
	return n
}

// record gives each changed account and each note a revision, an audit entry
// and an event. A call that changed nothing still gets one of each.
func (tx *Tx) record(ctx context.Context, isCall bool) error {
	var notes []note
	others := tx.notes
	for i, e := range tx.edits {
		// A reader of events must hear of a tenant before the users that are made in it.
		for len(others) > 0 && others[0].place <= i {
			notes, others = append(notes, others[0]), others[1:]
		}
		if e.saved != e.original {
			notes = append(notes, withNestedEvents(tx.noteOf(e), e)...)
		}
	}
	notes = append(notes, others...)
	if len(notes) == 0 && isCall {
		unchanged := Subject{Tenant: tx.OwnTenant()}
		if len(tx.edits) > 0 {
			unchanged.Account = tx.edits[0].subject()
		}
		notes = append(notes, note{Subject: unchanged})
	}
	rows := records{make([]backend.AuditEntry, 0, len(notes)), make([]backend.Event, 0, len(notes))}
	for i := range notes {
		if err := tx.addRecords(ctx, &rows, &notes[i]); err != nil {
			return err
		}
	}
	if err := tx.Audit().InsertAll(ctx, rows.entries); err != nil {
		return err
	}
	return tx.Events().InsertAll(ctx, rows.events)
}

// records is the rows that a transaction adds to the audit log and the events.
type records struct {
	entries []backend.AuditEntry
	events  []backend.Event
}

func (tx *Tx) addRecords(ctx context.Context, rows *records, n *note) error {
	tx.revision = tx.NextRevision()
	entry := tx.auditEntry(backend.TimeOf(tx.pipeline.LatestNow(tx.Now)), "ok")
	entry.Revision, entry.Tenant = tx.revision.Number, n.Tenant
	entry.Object = cmp.Or(shorten(n.Object, 2*maxKeyBytes), entry.Object)
	entry.Fields.V, entry.Values.V = n.fields, n.values
	shards := n.shards
	if a := n.Account; a != nil {
		entry.UserID, entry.Username, entry.Tenant = a.ID, a.Name, a.Tenant
		shards = append(shards, a.Shard)
		if e := tx.editsByID[a.ID]; e != nil && e.saved == nil {
			entry.Values.V = nil
		}
	}
	rows.entries = append(rows.entries, entry)
	details, err := tx.sealDetails(n.details)
	if err != nil {
		return err
	}
	event := backend.Event{
		Revision: entry.Revision, Type: cmp.Or(n.eventType, strings.ReplaceAll(entry.Call, "/", ".")),
		Time: entry.Time, Username: entry.Username, Tenant: entry.Tenant, Object: entry.Object, UserID: entry.UserID, Details: details,
	}
	for _, change := range n.resources {
		first, last := cmp.Or(change.Before, change.After), cmp.Or(change.After, change.Before)
		event.ResourceIDs.V = append(event.ResourceIDs.V, first.ID)
		shards = append(shards, first.Shard, last.Shard)
	}
	slices.Sort(shards)
	event.Shards.V = slices.DeleteFunc(slices.Compact(shards), func(shard string) bool { return shard == "" })
	if err := tx.emit(ctx, rows, event); err != nil || n.leftTenant == "" {
		return err
	}
	tx.revision = tx.NextRevision()
	event.Revision, event.Tenant = tx.revision.Number, n.leftTenant
	return tx.emit(ctx, rows, event)
}

func (tx *Tx) emit(ctx context.Context, rows *records, event backend.Event) error {
	for _, hook := range tx.pipeline.eventHooks {
		if err := hook(ctx, tx, tx.revision.Epoch, event); err != nil {
			return err
		}
	}
	rows.events = append(rows.events, event)
	return nil
}

func (c *Call) auditEntry(now backend.Time, outcome string) backend.AuditEntry {
	entry := backend.AuditEntry{
		Time: now, Actor: shorten(c.Caller.Actor, 2*maxKeyBytes), Credential: c.Caller.Credential,
		Call: c.Descriptor.Path, Outcome: outcome, Comment: c.options.Comment, RequestID: c.RequestID,
	}
	if c.Descriptor.Target == api.TargetResource && c.target != "" {
		entry.Object = "resource:" + shorten(c.target, maxKeyBytes)
	}
	return entry
}

// recordRefusal audits a write that was refused, and any call that was
// forbidden. It keeps no value from the request but the comment.
func (p *Pipeline) recordRefusal(ctx context.Context, c *Call, cause error) {
	switch code := Public(cause).Code; {
	case code == accountserver.CodeForbidden:
	case !c.Descriptor.Write, c.Descriptor.Untraced, c.options.DryRun:
		return
	case code == accountserver.CodeThrottled, code == accountserver.CodeUnavailable, code == accountserver.CodeInternal:
		return
	}
	entry := c.auditEntry(backend.TimeOf(p.LatestNow(p.Now())), string(Public(cause).Code))
	entry.Username, entry.Tenant = shorten(c.Username, maxKeyBytes), c.OwnTenant()
	if c.Account != nil {
		entry.UserID, entry.Tenant = c.Account.ID, c.Account.Tenant
	}
	p.refusals.Run(ctx, entry)
}

func storeRefusal(ctx context.Context, tx *Tx, entry backend.AuditEntry) error {
	return tx.Audit().Insert(ctx, &entry)
}

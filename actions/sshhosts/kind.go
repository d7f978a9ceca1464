package sshhosts

import (
	"context"
	"errors"
	"slices"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/backend"
)

// kind is what servers, server groups and profiles have in common: who may
// reach one, and how a change to one is stored and audited.
type kind[Row, View any] struct {
	noun     string
	table    func(backend.Tables) backend.Table[Row, backend.SSHItemFilter]
	identity func(Row) (id, userID string)
	view     func(Row) View
}

// find returns an item that the caller may change.
func (k kind[Row, View]) find(ctx context.Context, tx *actions.Tx, id string) (*Row, error) {
	filter := backend.SSHItemFilter{IDs: []string{id}}
	if !tx.Manages() {
		filter.UserID = &tx.Caller.UserID
	}
	row, err := k.table(tx).Get(ctx, filter)
	if errors.Is(err, backend.ErrNotFound) {
		return nil, tx.Hidden("SSH " + k.noun)
	}
	return row, err
}

// byIDs returns those of the items that exist and have this owner.
func (k kind[Row, View]) byIDs(ctx context.Context, tables backend.Tables, userID string, ids []string) ([]Row, error) {
	var all []Row
	for chunk := range slices.Chunk(distinct(ids), backend.IDsPerQuery) {
		rows, err := k.table(tables).List(ctx, backend.SSHItemFilter{UserID: &userID, IDs: chunk}, backend.Span{})
		if err != nil {
			return nil, err
		}
		all = append(all, rows...)
	}
	return all, nil
}

// refer faults a field unless each id in it names an item with this owner.
func (k kind[Row, View]) refer(ctx context.Context, tx *actions.Tx, field, userID string, ids ...string) error {
	found, err := k.byIDs(ctx, tx, userID, ids)
	switch {
	case err != nil, len(found) == len(distinct(ids)):
	case userID == "":
		tx.At(field).Fault("has an id that is not a shared %s's", k.noun)
	default:
		tx.At(field).Fault("has an id that is not of a personal %s with the same owner", k.noun)
	}
	return err
}

func (k kind[Row, View]) insert(ctx context.Context, tx *actions.Tx, row *Row) error {
	if err := tx.Err(); err != nil {
		return err
	}
	if _, userID := k.identity(*row); userID != "" {
		// The caller was identified before the transaction, and may be gone.
		if _, err := tx.Accounts().ByID(ctx, userID); err != nil {
			return err
		}
		count, err := k.table(tx).Count(ctx, backend.SSHItemFilter{UserID: &userID})
		if err != nil {
			return err
		}
		if count >= maxPersonal {
			return accountserver.CodeForbidden.Errorf("a user may have at most %d personal %ss", maxPersonal, k.noun)
		}
	}
	err := k.table(tx).Insert(ctx, row)
	if errors.Is(err, backend.ErrDuplicate) {
		return actions.ConflictAt("name", "an SSH %s has this name already", k.noun)
	}
	if err != nil {
		return err
	}
	return k.note(ctx, tx, *row, nil, new(k.view(*row)))
}

func (k kind[Row, View]) update(ctx context.Context, tx *actions.Tx, before View, row *Row) error {
	if err := tx.Err(); err != nil {
		return err
	}
	if err := k.table(tx).Update(ctx, row); err != nil {
		return err
	}
	return k.note(ctx, tx, *row, &before, new(k.view(*row)))
}

func (k kind[Row, View]) remove(ctx context.Context, tx *actions.Tx, row Row) error {
	id, _ := k.identity(row)
	if _, err := k.table(tx).Delete(ctx, backend.SSHItemFilter{IDs: []string{id}}); err != nil {
		return err
	}
	return k.note(ctx, tx, row, new(k.view(row)), nil)
}

// note ties the audit entry of a personal item to its user, so that the
// entry's values are forgotten with that user.
func (k kind[Row, View]) note(ctx context.Context, tx *actions.Tx, row Row, before, after *View) (err error) {
	id, userID := k.identity(row)
	about := actions.Subject{Object: "ssh_" + strings.ReplaceAll(k.noun, " ", "_") + ":" + id}
	if userID != "" {
		if about.Account, err = tx.Accounts().ByID(ctx, userID); err != nil && !errors.Is(err, backend.ErrNotFound) {
			return err
		}
	}
	actions.Note(tx, about, before, after)
	return nil
}

func distinct(values []string) []string { return slices.Compact(slices.Sorted(slices.Values(values))) }

// list checks each item of a list, and returns them sorted and without duplicates.
func list(field actions.Field, sent []string, most int, validate func(string) (string, error)) []string {
	if len(sent) > most {
		field.Fault("must have at most %d items", most)
		return nil
	}
	checked := make([]string, len(sent))
	for i, item := range sent {
		checked[i] = field.Index(i).Take(validate(item))
	}
	return distinct(checked)
}

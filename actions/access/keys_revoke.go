package access

import (
	"context"
	"errors"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
)

const maxDescendants = 1000

func revokeKey(ctx context.Context, tx *actions.Tx, request *api.APIKeyRequest) (reply api.Empty, err error) {
	ids := []string{request.ID}
	for i := 0; i < len(ids) && request.WithDescendants; i++ {
		made, err := tx.APIKeys().List(ctx, backend.APIKeyFilter{MadeBy: &ids[i]}, backend.Span{Limit: maxDescendants + 1})
		if err != nil {
			return reply, err
		}
		for _, key := range made {
			ids = append(ids, key.ID)
		}
		if len(ids) > 1+maxDescendants {
			break
		}
	}
	for i, id := range ids {
		key, owner, err := editKey(ctx, tx, id)
		switch {
		case i > 0 && (errors.Is(err, accountserver.CodeNotFound) || errors.Is(err, accountserver.CodeForbidden)):
			return reply, accountserver.CodeForbidden.Errorf("a key that was made with this one is not the caller's to revoke")
		case err != nil:
			return reply, err
		case len(ids) > 1+maxDescendants:
			return reply, accountserver.CodeConflict.Errorf("more than %d keys were made with this one: revoke some of them first", maxDescendants)
		}
		record(tx, aboutKey(key, owner), new(viewKey(*key)), nil)
		if err := deleteKey(ctx, tx, key); err != nil {
			return reply, err
		}
	}
	return reply, nil
}

// deleteKey hands the keys that were made with it to its own maker, so that
// revoking that one with its descendants still finds them.
func deleteKey(ctx context.Context, tx *actions.Tx, key *backend.APIKey) error {
	made, err := tx.APIKeys().List(ctx, backend.APIKeyFilter{MadeBy: &key.ID}, backend.Span{})
	for _, child := range made {
		if err == nil && key.MadeBy != "" {
			child.MadeBy = key.MadeBy
			err = tx.APIKeys().Update(ctx, &child)
		}
	}
	if err != nil {
		return err
	}
	return rows(tx.APIKeys(), backend.APIKeyFilter{ID: &key.ID})(ctx)
}

// deleteKeysOf is deleteKey for every key of a user or a principal.
func deleteKeysOf(ctx context.Context, tx *actions.Tx, subjectID string) error {
	for {
		// Each is read anew, since deleting one may have given the next another maker.
		key, err := backend.OrNil(tx.APIKeys().Get(ctx, backend.APIKeyFilter{SubjectID: &subjectID}))
		if err == nil && key != nil {
			err = deleteKey(ctx, tx, key)
		}
		if err != nil || key == nil {
			return err
		}
	}
}

var apiKeyKind = actions.CredentialKind{
	Name: "api_key",
	List: func(ctx context.Context, tables backend.Tables, account *backend.Account) (ways []api.WayIn, err error) {
		keys, err := tables.APIKeys().List(ctx, backend.APIKeyFilter{SubjectID: &account.ID}, backend.Span{})
		for _, key := range keys {
			ways = append(ways, api.WayIn{ID: key.ID, Name: key.Name, CreatedAt: key.CreatedAt.Std(), ExpiresAt: key.ExpiresAt.Std()})
		}
		return ways, err
	},
	Revoke: func(ctx context.Context, tx *actions.Tx, account *backend.Account) error {
		// A user's keys are cached under its account's tag.
		tx.Invalidate(actions.AccountTag(account.Name))
		return deleteKeysOf(ctx, tx, account.ID)
	},
}

package study

import (
	"context"
	"errors"
	"slices"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

const maxIdentifiers = 100

// auditedIdentifier lets the audit log say that a value changed, and no more.
type auditedIdentifier struct {
	Value string `json:"value" secret:"true"`
}

func aboutIdentifier(account *backend.Account, kind string) actions.Subject {
	return actions.Subject{Object: "identifier:" + kind, Account: account}
}

func checkIdentifier(field actions.Field, given api.Identifier) api.Identifier {
	return api.Identifier{Type: field.At("type").Take(validators.ID(given.Type)), Value: requiredText(field.At("value"), given.Value)}
}

// SetIdentifier gives a stored account an identifier, in place of any of its
// type, and returns the value that it replaced. Faults go under field, which
// belongs to c. It makes no audit entry of its own.
func SetIdentifier(ctx context.Context, tx *actions.Tx, c *actions.Call, field actions.Field, account *backend.Account, given api.Identifier) (replaced string, err error) {
	given = checkIdentifier(field, given)
	held, err := Identifiers(ctx, tx, account.ID)
	if err != nil {
		return "", err
	}
	if i := slices.IndexFunc(held, func(other api.Identifier) bool { return other.Type == given.Type }); i >= 0 {
		replaced = held[i].Value
	} else if len(held) >= maxIdentifiers {
		field.At("type").Fault("would give the user more than %d identifiers", maxIdentifiers)
	}
	if err := c.Err(); err != nil {
		return "", err
	}
	return replaced, putIdentifier(ctx, tx, account, given)
}

func putIdentifier(ctx context.Context, tx *actions.Tx, account *backend.Account, identifier api.Identifier) error {
	row := &backend.Identifier{UserID: account.ID, Tenant: account.Tenant, Type: identifier.Type, Value: identifier.Value}
	if err := tx.Identifiers().Put(ctx, row); !errors.Is(err, backend.ErrDuplicate) {
		return err
	}
	same := backend.IdentifierFilter{Tenant: &row.Tenant, Type: &row.Type, Value: &row.Value}
	other, err := tx.Identifiers().Get(ctx, same)
	if err != nil {
		return err
	}
	holder, err := backend.OrNil(tx.Accounts().ByID(ctx, other.UserID))
	if err != nil {
		return err
	}
	if holder != nil {
		return actions.ConflictAt("value", "another user of the tenant has the same %s", identifier.Type)
	}
	// Another program has deleted that user from a directory, so no call could free the value.
	if _, err := tx.Identifiers().Delete(ctx, same); err != nil {
		return err
	}
	return tx.Identifiers().Put(ctx, row)
}

// Identifiers returns all of a user's identifiers, by type.
func Identifiers(ctx context.Context, tables backend.Tables, userID string) ([]api.Identifier, error) {
	rows, err := tables.Identifiers().List(ctx, backend.IdentifierFilter{UserID: &userID}, backend.Span{})
	identifiers := make([]api.Identifier, len(rows))
	for i, row := range rows {
		identifiers[i] = api.Identifier{Type: row.Type, Value: row.Value}
	}
	return identifiers, err
}

// moveIdentifiers files a user's identifiers under its new tenant.
func moveIdentifiers(ctx context.Context, tx *actions.Tx, account *backend.Account) error {
	held, err := Identifiers(ctx, tx, account.ID)
	if err != nil {
		return err
	}
	for _, identifier := range held {
		if err := putIdentifier(ctx, tx, account, identifier); err != nil {
			return err
		}
	}
	return nil
}

func setIdentifier(ctx context.Context, tx *actions.Tx, request *api.IdentifierSetRequest) (api.Empty, error) {
	given := checkIdentifier(tx.At(""), request.Identifier)
	replaced, err := SetIdentifier(ctx, tx, tx.Call, tx.At(""), tx.Account, request.Identifier)
	actions.Note(tx, aboutIdentifier(tx.Account, given.Type), &auditedIdentifier{replaced}, &auditedIdentifier{given.Value})
	return api.Empty{}, err
}

func deleteIdentifier(ctx context.Context, tx *actions.Tx, request *api.IdentifierDeleteRequest) (none api.Empty, err error) {
	filter := backend.IdentifierFilter{UserID: &tx.Account.ID, Type: new(tx.At("type").Take(validators.ID(request.Type)))}
	row, err := tx.Identifiers().Get(ctx, filter)
	if errors.Is(err, backend.ErrNotFound) {
		return none, accountserver.CodeNotFound.Errorf("the user has no identifier of that type")
	}
	if err != nil {
		return none, err
	}
	actions.Note(tx, aboutIdentifier(tx.Account, row.Type), &auditedIdentifier{row.Value}, nil)
	_, err = tx.Identifiers().Delete(ctx, filter)
	return none, err
}

func (s *Service) listIdentifiers(ctx context.Context, c *actions.Call, _ *api.UserRequest) (api.IdentifierListReply, error) {
	held, err := Identifiers(ctx, s.pipeline.Read(), c.Account.ID)
	return api.IdentifierListReply{Identifiers: held}, err
}

func (s *Service) findIdentifier(ctx context.Context, c *actions.Call, request *api.IdentifierFindRequest) (none api.IdentifierFindReply, err error) {
	wanted, tenant := checkIdentifier(c.At(""), request.Identifier), ""
	switch tenants := c.Tenants(request.Tenant); {
	case len(tenants) == 1:
		tenant = tenants[0]
	case len(tenants) > 1:
		c.At("tenant").Fault("is required of a caller that reads identifiers in several tenants")
	case tenants != nil:
		return none, c.Hidden("identifier")
	}
	if err := c.Err(); err != nil {
		return none, err
	}
	tables := s.pipeline.Read()
	var account *backend.Account
	row, err := tables.Identifiers().Get(ctx, backend.IdentifierFilter{Tenant: &tenant, Type: &wanted.Type, Value: &wanted.Value})
	if err == nil {
		account, err = tables.Accounts().ByID(ctx, row.UserID)
	}
	if errors.Is(err, backend.ErrNotFound) || err == nil && !c.Reaches(account) {
		return none, c.Hidden("identifier")
	}
	if err != nil {
		return none, err
	}
	return api.IdentifierFindReply{Username: account.Name, UserID: account.ID}, nil
}

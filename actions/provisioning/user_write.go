package provisioning

import (
	"context"
	"slices"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/scimmodel"
	"accountserver/validators"
)

func editedUser(user scimmodel.Resource, patch scimmodel.Patch) (scimmodel.Resource, error) {
	if err := patch.Apply(user); err != nil {
		return user, explain(err)
	}
	if user.Values[scimmodel.UserName] == "" {
		return user, invalid(scimmodel.InvalidValue, "userName is required")
	}
	return user, nil
}

// password returns "" unless passwords are asked for: Okta sends a made-up one with every new user.
func (s *Service) password(request *api.SCIMWriteRequest) string {
	if !s.options.Passwords {
		return ""
	}
	return request.Password
}

func (s *Service) createUser(ctx context.Context, c *actions.Call, request *api.SCIMWriteRequest) (actions.Change[api.SCIMResource], error) {
	patch, err := patchOf(scimmodel.User, request)
	if err != nil {
		return nil, err
	}
	user, err := editedUser(scimmodel.NewResource(), patch)
	if err != nil {
		return nil, err
	}
	if name, unusable := c.Rules.Username(user.Values[scimmodel.UserName]); unusable == nil {
		c.Username = name
		namesake, err := backend.OrNil(s.pipeline.Read().Accounts().ByName(ctx, name))
		if err != nil {
			return nil, err
		}
		if namesake != nil && IsDeleted(namesake) && c.Reaches(namesake) {
			return s.restoreUser(ctx, c, namesake, user, request)
		}
	}
	create, err := actions.PrepareNested(ctx, s.pipeline, c, api.UserCreate, &api.UserCreateRequest{User: newUser(user), Password: s.password(request)})
	return func(ctx context.Context, tx *actions.Tx) (none api.SCIMResource, err error) {
		created, err := create(ctx, tx)
		if err != nil {
			return none, explain(err)
		}
		account, err := tx.EditByID(ctx, created.User.ID)
		if err != nil {
			return none, err
		}
		return api.SCIMResource(viewUser(account)), nil
	}, explain(err)
}

// restoreUser brings back a user whom DELETE has disabled. A name alone is not enough,
// since a newcomer of that name would get the other's mail and groups.
func (s *Service) restoreUser(ctx context.Context, c *actions.Call, namesake *backend.Account, user scimmodel.Resource, request *api.SCIMWriteRequest) (actions.Change[api.SCIMResource], error) {
	check := func(account *backend.Account) error {
		id := user.Values[scimmodel.ExternalID]
		if id != "" && account.Attributes[ExternalIDAttribute] == id && IsDeleted(account) && c.Reaches(account) {
			return nil
		}
		return refusal(accountserver.CodeConflict, "name",
			"userName is taken by a user whom DELETE has disabled, and whose externalId is not this one: an operator can enable, rename or delete that user")
	}
	if err := check(namesake); err != nil {
		return nil, err
	}
	if user.Values[scimmodel.Active] == "" {
		user.Values[scimmodel.Active] = "true"
	}
	setPassword, err := s.preparePassword(ctx, c, namesake, request)
	return func(ctx context.Context, tx *actions.Tx) (none api.SCIMResource, err error) {
		account, err := tx.Accounts().ByID(ctx, namesake.ID)
		if err != nil {
			return none, err
		}
		if err := check(account); err != nil {
			return none, err
		}
		if err := nest(ctx, tx, api.UserUpdate, api.UserUpdateRequest{Username: account.Name, Attributes: map[string]*string{deletedAttribute: nil}}); err != nil {
			return none, err
		}
		return changeUser(ctx, tx, account, user, setPassword)
	}, err
}

func (s *Service) updateUser(ctx context.Context, c *actions.Call, request *api.SCIMWriteRequest) (actions.Change[api.SCIMResource], error) {
	found, err := findUser(ctx, c, s.pipeline.Read(), request.ID)
	if err != nil {
		return nil, err
	}
	c.Account, c.Username = found, found.Name
	patch, err := patchOf(scimmodel.User, request)
	if err != nil {
		return nil, err
	}
	if s.options.Passwords && removesPassword(request) {
		return nil, invalid(scimmodel.Mutability, "password can be replaced, but not removed: set active to false to keep the user out")
	}
	setPassword, err := s.preparePassword(ctx, c, found, request)
	return func(ctx context.Context, tx *actions.Tx) (none api.SCIMResource, err error) {
		account, err := userAtVersion(ctx, tx, request.ID, request.IfMatch)
		if err != nil {
			return none, err
		}
		user := scimmodel.NewResource()
		if !request.Replace {
			user = viewUser(account)
			// Only a request that says so enables or disables.
			delete(user.Values, scimmodel.Active)
		}
		if user, err = editedUser(user, patch); err != nil {
			return none, err
		}
		return changeUser(ctx, tx, account, user, setPassword)
	}, err
}

// removesPassword is false of a PUT, where no password means that it stays.
func removesPassword(request *api.SCIMWriteRequest) bool {
	return !request.Replace && request.Password == "" &&
		slices.ContainsFunc(request.Edits, func(edit api.SCIMEdit) bool { return edit.Attribute == scimmodel.Password })
}

// preparePassword returns nil if there is no password to set.
func (s *Service) preparePassword(ctx context.Context, c *actions.Call, account *backend.Account, request *api.SCIMWriteRequest) (actions.Change[api.Empty], error) {
	password := s.password(request)
	if password == "" {
		return nil, nil
	}
	return actions.PrepareNested(ctx, s.pipeline, c, api.DirectorySetPassword, &api.DirectorySetPasswordRequest{Username: account.Name, Password: password})
}

func userAtVersion(ctx context.Context, tx *actions.Tx, id string, ifMatch []string) (*backend.Account, error) {
	account, err := findUser(ctx, tx.Call, tx, id)
	if err != nil || ifMatch == nil {
		return account, err
	}
	user, err := viewUserWithGroups(ctx, tx.Call, tx, account)
	if err != nil {
		return nil, err
	}
	return account, checkVersion(ifMatch, user.Values[scimmodel.Version])
}

// changeUser makes only the calls that change something, since each needs its own rank
// over the user even if it does not. The rename comes last, as the others go by name.
func changeUser(ctx context.Context, tx *actions.Tx, account *backend.Account, user scimmodel.Resource, setPassword actions.Change[api.Empty]) (none api.SCIMResource, err error) {
	// A request that changes nothing is then still recorded against this user.
	edited, err := tx.Edit(account)
	if err != nil {
		return none, err
	}
	active := user.Values[scimmodel.Active]
	if active == "false" {
		dropLeaverPrefixes(account, user)
	} else if err := checkNoStranger(ctx, tx, account); err != nil {
		return none, err
	}
	if setPassword != nil {
		_, err = setPassword(ctx, tx)
	}
	if update, differs := userUpdate(account, user); differs && err == nil {
		err = nest(ctx, tx, api.UserUpdate, update)
	}
	switch {
	case err != nil:
	case active == "true" && account.Status != accountserver.UserActive && !account.ExpiresAt.Passed(tx.Now):
		err = nest(ctx, tx, api.UserEnable, api.UserRequest{Username: account.Name})
	case active == "false" && !account.DisabledForGood():
		err = disable(ctx, tx, account)
	}
	if name := user.Values[scimmodel.UserName]; validators.Fold(name) != account.Name && err == nil {
		err = nest(ctx, tx, api.UserRename, api.UserRenameRequest{Username: account.Name, NewName: name})
	}
	if err != nil {
		return none, err
	}
	user, err = viewUserWithGroups(ctx, tx.Call, tx, edited)
	return api.SCIMResource(user), err
}

func (s *Service) deleteUser(ctx context.Context, tx *actions.Tx, request *api.SCIMDeleteRequest) (none api.Empty, err error) {
	account, err := userAtVersion(ctx, tx, request.ID, request.IfMatch)
	if err != nil {
		return none, err
	}
	tx.Call.Account, tx.Username = account, account.Name
	if s.options.DeleteUsers {
		return none, nest(ctx, tx, api.UserDelete, api.UserRequest{Username: account.Name})
	}
	if err := disable(ctx, tx, account); err != nil {
		return none, err
	}
	return none, nest(ctx, tx, api.UserUpdate, api.UserUpdateRequest{Username: account.Name, Attributes: map[string]*string{deletedAttribute: new("true")}})
}

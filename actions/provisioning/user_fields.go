package provisioning

import (
	"strings"

	"accountserver"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/scimmodel"
	"accountserver/validators"
)

// newUser is the request that makes a user like the resource.
func newUser(user scimmodel.Resource) api.NewUser {
	values := user.Values
	made := api.NewUser{
		Name: values[scimmodel.UserName], Email: contactItem(user)["value"], Lang: language(user), Attributes: attributesOf(user),
		DisplayName: values[scimmodel.DisplayName], FirstName: values[scimmodel.GivenName], LastName: values[scimmodel.FamilyName],
	}
	if values[scimmodel.Active] == "false" {
		made.Status = accountserver.UserInactive
	}
	return made
}

// language takes the first of a list such as "de-CH, de;q=0.9", which the attribute may be.
func language(user scimmodel.Resource) string {
	first, _, _ := strings.Cut(user.Values[scimmodel.PreferredLanguage], ",")
	tag, _, _ := strings.Cut(first, ";")
	return tag
}

// attributesOf returns what the user's fields cannot hold. That includes the spelling of
// its name and address, since a client that gets back another would send its own for ever.
func attributesOf(user scimmodel.Resource) map[string]string {
	attributes := map[string]string{}
	for _, a := range inAttributes {
		value := user.Values[a.Key]
		if a.MultiValued {
			value = encodeItems(user.Lists[a.Key])
		}
		switch {
		case value == "":
		case a.Key == scimmodel.UserName && value == validators.Fold(value):
		case a.Key == scimmodel.Emails && value == encodeItems(onlyAddress(validators.Fold(contactItem(user)["value"]))):
		default:
			attributes[attributePrefix+a.Key] = value
		}
	}
	return attributes
}

// userUpdate is the request that makes an account's fields and attributes like the
// resource's. It reports whether any differ.
func userUpdate(account *backend.Account, user scimmodel.Resource) (update api.UserUpdateRequest, differs bool) {
	changed := func(have, want string) *string {
		if have == want {
			return nil
		}
		differs = true
		return &want
	}
	wanted := newUser(user)
	update = api.UserUpdateRequest{
		Username: account.Name, Lang: changed(account.Lang, wanted.Lang), DisplayName: changed(account.DisplayName, wanted.DisplayName),
		FirstName: changed(account.FirstName, wanted.FirstName), LastName: changed(account.LastName, wanted.LastName),
		Attributes: map[string]*string{},
	}
	if validators.Fold(wanted.Email) != validators.Fold(account.Email) {
		update.Email = changed(account.Email, wanted.Email)
	}
	for _, a := range inAttributes {
		name := attributePrefix + a.Key
		if value := changed(account.Attributes[name], wanted.Attributes[name]); value != nil {
			update.Attributes[name] = backend.Given(*value)
		}
	}
	return update, differs
}

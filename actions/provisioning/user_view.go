package provisioning

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/scimmodel"
	"accountserver/internal/secrets"
	"accountserver/validators"
)

// What has no field of its own is kept in the user's attributes, under its key after
// this prefix. It is thereby stored, audited, exported and erased with the user.
const attributePrefix = "scim."

const (
	// ExternalIDAttribute holds the id that the client has for the user.
	ExternalIDAttribute = attributePrefix + scimmodel.ExternalID
	// deletedAttribute marks a user whom DELETE has disabled, and whom SCIM no longer shows.
	deletedAttribute = attributePrefix + "deleted"
	// unverifiedAttribute marks a user who was unverified when SCIM disabled it.
	unverifiedAttribute = attributePrefix + "unverified"
)

// inAttributes is the SCIM attributes that are kept in the user's own.
var inAttributes = slices.DeleteFunc(scimmodel.User.Writable(), func(a *scimmodel.Attribute) bool {
	return slices.Contains([]string{
		scimmodel.DisplayName, scimmodel.GivenName, scimmodel.FamilyName, scimmodel.PreferredLanguage, scimmodel.Active, scimmodel.Password,
	}, a.Key)
})

// IsDeleted reports whether DELETE has disabled the user.
func IsDeleted(account *backend.Account) bool { return account.Attributes[deletedAttribute] != "" }

// showWhenEnabled lets an operator undo a DELETE by enabling the user.
func showWhenEnabled(_ context.Context, _ *actions.Tx, _, after *backend.Account) error {
	if after != nil && after.Status == accountserver.UserActive {
		delete(after.Attributes, deletedAttribute)
		delete(after.Attributes, unverifiedAttribute)
	}
	return nil
}

func seesUser(c *actions.Call, account *backend.Account) bool {
	return c.Reaches(account) && !IsDeleted(account)
}

func accountByID(ctx context.Context, tables backend.Tables, id string) (*backend.Account, error) {
	if id == "" || len(id) > maxIDBytes {
		return nil, backend.ErrNotFound
	}
	return tables.Accounts().ByID(ctx, id)
}

func findUser(ctx context.Context, c *actions.Call, tables backend.Tables, id string) (*backend.Account, error) {
	account, err := accountByID(ctx, tables, id)
	if errors.Is(err, backend.ErrNotFound) || err == nil && !seesUser(c, account) {
		return nil, c.Hidden("user")
	}
	return account, err
}

func (s *Service) getUser(ctx context.Context, c *actions.Call, request *api.SCIMGetRequest) (none api.SCIMResource, err error) {
	account, err := findUser(ctx, c, s.pipeline.Read(), request.ID)
	if err != nil {
		return none, err
	}
	user, err := viewUserWithGroups(ctx, c, s.pipeline.Read(), account)
	return api.SCIMResource(user), err
}

// viewUser leaves out the groups.
func viewUser(account *backend.Account) scimmodel.Resource {
	user := scimmodel.NewResource()
	for _, a := range inAttributes {
		var items []scimmodel.Item
		// Any caller with user.write may have put something else than a list there.
		switch stored := account.Attributes[attributePrefix+a.Key]; {
		case stored == "":
		case !a.MultiValued:
			user.Values[a.Key] = stored
		case json.Unmarshal([]byte(stored), &items) == nil:
			user.Lists[a.Key] = slices.DeleteFunc(items, func(item scimmodel.Item) bool { return item == nil })
		}
	}
	values := user.Values
	if validators.Fold(values[scimmodel.UserName]) != account.Name {
		values[scimmodel.UserName] = account.Name
	}
	values[scimmodel.ID], values[scimmodel.Version] = account.ID, strconv.FormatInt(account.Version, 10)
	values[scimmodel.Created], values[scimmodel.LastModified] = showTime(account.CreatedAt), showTime(account.UpdatedAt)
	values[scimmodel.DisplayName], values[scimmodel.GivenName], values[scimmodel.FamilyName] = account.DisplayName, account.FirstName, account.LastName
	values[scimmodel.PreferredLanguage], values[scimmodel.Active] = account.Lang, strconv.FormatBool(account.Status == accountserver.UserActive)
	showContactAddress(user, account.Email)
	return user
}

// showContactAddress corrects the list of addresses, since other calls change only the account's.
func showContactAddress(user scimmodel.Resource, address string) {
	switch contact := contactItem(user); {
	case address == "":
		delete(user.Lists, scimmodel.Emails)
	case contact == nil:
		user.Lists[scimmodel.Emails] = onlyAddress(address)
	case validators.Fold(contact["value"]) != validators.Fold(address):
		contact["value"] = address
	}
}

func onlyAddress(address string) []scimmodel.Item {
	return []scimmodel.Item{{"value": address, "type": "work", "primary": "true"}}
}

// contactItem returns the primary address, or else the one for work, or else the first, or nil.
func contactItem(user scimmodel.Resource) scimmodel.Item {
	addresses := user.Lists[scimmodel.Emails]
	if len(addresses) == 0 {
		return nil
	}
	i := slices.IndexFunc(addresses, func(item scimmodel.Item) bool { return item["primary"] == "true" })
	if i < 0 {
		i = slices.IndexFunc(addresses, func(item scimmodel.Item) bool { return strings.EqualFold(item["type"], "work") })
	}
	return addresses[max(i, 0)]
}

func viewUserWithGroups(ctx context.Context, c *actions.Call, tables backend.Tables, account *backend.Account) (scimmodel.Resource, error) {
	user := viewUser(account)
	return user, addGroups(ctx, c, tables, []scimmodel.Resource{user})
}

// addGroups gives users the groups that the caller may read. They become a part of each
// user's version, since the account's own does not rise with its memberships.
func addGroups(ctx context.Context, c *actions.Call, tables backend.Tables, users []scimmodel.Resource) error {
	if len(users) == 0 || !c.Caller.CanSomewhere(accountserver.PermissionAccessRead) {
		return nil
	}
	byID, userIDs := map[string]scimmodel.Resource{}, []string{}
	for _, user := range users {
		byID[user.Values[scimmodel.ID]], userIDs = user, append(userIDs, user.Values[scimmodel.ID])
	}
	members, err := tables.Members().List(ctx, backend.MemberFilter{UserIDs: userIDs}, backend.Span{})
	if err != nil {
		return err
	}
	membersOf, groupIDs := map[string][]string{}, []string{}
	for _, member := range members {
		membersOf[member.GroupID], groupIDs = append(membersOf[member.GroupID], member.UserID), append(groupIDs, member.GroupID)
	}
	slices.Sort(groupIDs)
	for ids := range slices.Chunk(slices.Compact(groupIDs), backend.IDsPerQuery) {
		groups, err := tables.Groups().List(ctx, backend.GroupFilter{IDs: ids}, backend.Span{})
		if err != nil {
			return err
		}
		for _, group := range groups {
			if !c.Caller.Can(accountserver.PermissionAccessRead, group.Tenant) {
				continue
			}
			for _, id := range membersOf[group.ID] {
				lists := byID[id].Lists
				lists[scimmodel.Groups] = append(lists[scimmodel.Groups], scimmodel.Item{"value": group.ID, "display": displayName(&group)})
			}
		}
	}
	for _, user := range users {
		if groups := user.Lists[scimmodel.Groups]; len(groups) > 0 {
			user.Values[scimmodel.Version] += "." + secrets.Digest(encodeItems(groups))[:12]
		}
	}
	return nil
}

func encodeItems(items []scimmodel.Item) string {
	if len(items) == 0 {
		return ""
	}
	// Maps of text that has been checked cannot fail to encode.
	text, _ := json.Marshal(items, json.Deterministic(true))
	return string(text)
}

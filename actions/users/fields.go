package users

import (
	"time"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/strictjson"
	"accountserver/validators"
)

const (
	maxPersonNameChars = 255
	maxAttributes      = 100
	// userService is the key of the users' own shards in the configuration.
	userService = "user"
)

// plainFields are the fields that are checked and stored, and have no effect on
// any other. One line here serves user/create, user/update and user/import.
var plainFields = []plainField{
	plain("DisplayName", ownerMayChange, personName),
	plain("FirstName", ownerMayChange, personName),
	plain("LastName", ownerMayChange, personName),
	plain("Lang", ownerMayChange, language),
	plain("Shard", ownerMayNotChange, userShard),
	plain("GID", ownerMayNotChange, primaryGID),
	plain("Home", ownerMayNotChange, home),
	plain("Shell", ownerMayNotChange, shell),
	plain("DNSLabel", ownerMayNotChange, dnsLabel),
}

func personName(_ *actions.Call, field actions.Field, name string) string {
	return field.Take(PersonName(name))
}

// PersonName checks a display name, a first name or a last name.
func PersonName(name string) (string, error) { return validators.Text(name, maxPersonNameChars) }

func language(_ *actions.Call, field actions.Field, tag string) string {
	return field.Take(validators.Lang(tag))
}

func userShard(c *actions.Call, field actions.Field, shard string) string {
	if shard == "" {
		return ""
	}
	return field.Take(c.Rules.Shard(userService, shard))
}

func dnsLabel(c *actions.Call, field actions.Field, label string) string {
	// A renamed user may have kept a label that its old name gave, and an export shows that.
	if c.Descriptor.Path == api.UserImport.Path && c.Caller.IsAdmin() && validators.IsDNSLabel(label) && validators.UserLabel(label) != label {
		return label
	}
	return field.Optional(label, c.Rules.UserLabel)
}

func roles(field actions.Field, given []string) []string {
	canonical, err := validators.Roles(given)
	if !field.Check(err) || len(canonical) == 0 {
		return nil
	}
	return canonical
}

func expiry(field actions.Field, end time.Time) backend.Time {
	if end.IsZero() {
		return 0
	}
	end, err := validators.Time(end)
	field.Check(err)
	return backend.TimeOf(end)
}

// setAttribute removes the attribute if value is nil.
func setAttribute(attributes actions.Field, account *backend.Account, name string, value *string) {
	field := attributes.At(strictjson.Printable(name))
	name = field.Take(validators.AttributeName(name))
	if value == nil {
		delete(account.Attributes, name)
		return
	}
	if account.Attributes == nil {
		account.Attributes = map[string]string{}
	}
	account.Attributes[name] = field.Take(validators.AttributeValue(*value))
}

func checkAttributeCount(field actions.Field, account *backend.Account) {
	if len(account.Attributes) > maxAttributes {
		field.Fault("must be at most %d for one user", maxAttributes)
	}
}

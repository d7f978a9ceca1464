package mailhost

import (
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

// applySettings sets what a request gives. What is wrong with it, or beyond the
// caller, goes to the call's faults.
func applySettings(c *actions.Call, row *backend.MailDomain, request *api.MailDomainSetRequest) {
	serverWide := c.Manages()
	if given := request.Tenant; given != nil {
		tenant := c.At("tenant").Optional(*given, validators.Label)
		if tenant != row.Tenant && !serverWide {
			c.At("tenant").Deny("can be changed only by a server-wide caller")
		}
		row.Tenant = tenant
	}
	if given := request.Description; given != nil {
		row.Description = c.At("description").Take(validators.Text(*given, maxDescriptionChars))
	}
	if given := request.Open; given != nil {
		row.Open = *given
	}
	switch given := request.Disabled; {
	case given == nil:
	case serverWide:
		row.Disabled, row.Suspended = *given, *given
	case row.Suspended && !*given:
		c.At("disabled").Deny("was set by a server-wide caller, and only one can undo that")
	default:
		row.Disabled = *given
	}
	if request.CatchAll != nil {
		row.CatchAll.V = c.At("catch_all").Addresses(request.CatchAll, maxCatchAll)
	}
	if given := request.AliasOf; given != nil {
		row.AliasOf = c.At("alias_of").Optional(*given, validators.Domain)
	}
	setLimit(c.At("max_mailboxes"), &row.MaxMailboxes, request.MaxMailboxes, serverWide)
	setLimit(c.At("max_aliases"), &row.MaxAliases, request.MaxAliases, serverWide)
	setLimit(c.At("max_quota"), &row.MaxQuota, request.MaxQuota, serverWide)
	setLimit(c.At("default_quota"), &row.DefaultQuota, request.DefaultQuota, true)

	if row.DefaultQuota != 0 && exceeds(row.DefaultQuota, row.MaxQuota) {
		c.At("default_quota").Fault("must not be above max_quota")
	}
	if row.AliasOf != "" && len(row.CatchAll.V) > 0 {
		c.At("catch_all").Fault("must be empty in an alias domain, which has that of the domain it repeats")
	}
}

func setLimit(field actions.Field, limit, given *int64, mayRaise bool) {
	switch {
	case given == nil:
	case *given < 0:
		field.Fault("must not be negative")
	case exceeds(*given, *limit) && !mayRaise:
		field.Deny("can be raised only by a server-wide caller")
	default:
		*limit = *given
	}
}

package api

// MaxImportMail bounds the mail domains and forwards of one UserImport.
const MaxImportMail = 2000

// PortableMail is a mail domain or a forward as it moves between systems.
type PortableMail struct {
	Domain  *MailDomainSetRequest `json:"mail_domain,omitzero" jsonschema:"A mail domain. Its tenant is made if it is missing and the caller may."`
	Forward *ForwardSetRequest    `json:"forward,omitzero" jsonschema:"A forward, in place of a domain."`
}

// Portable returns the request that makes the domain again.
func (d MailDomain) Portable() MailDomainSetRequest {
	return MailDomainSetRequest{
		Name: d.Name, Tenant: &d.Tenant, Description: &d.Description, Open: &d.Open, Disabled: &d.Disabled,
		CatchAll: append([]string{}, d.CatchAll...), AliasOf: &d.AliasOf,
		MaxMailboxes: &d.MaxMailboxes, MaxAliases: &d.MaxAliases, DefaultQuota: &d.DefaultQuota, MaxQuota: &d.MaxQuota,
	}
}

package importer

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"accountserver"
	"accountserver/api"
	"accountserver/validators"
)

// postfixAdminMegabyte is the default of PostfixAdmin's quota_multiplier, the unit of a domain's maxquota.
const postfixAdminMegabyte = 1024000

// number reads a limit, of which 0 is none. PostfixAdmin's -1 allows none at all, which cannot be said here.
func (row tableRow) number(column string, unit int64, into *Row) *int64 {
	n, err := strconv.ParseInt(cmp.Or(row.text(column), "0"), 10, 64)
	if err != nil || n > math.MaxInt64/unit {
		into.fail(fmt.Errorf("%s must be a whole number", column))
	} else if n < 0 {
		into.Remarks = append(into.Remarks, column+" is -1, and has no limit here")
	}
	return new(max(n, 0) * unit)
}

// domains gives the alias domains last.
func (p *postfixAdmin) domains(each func(Row) error) error {
	var aliasDomains []Row
	for _, source := range p.tables["domain"] {
		name, row := domainName(source.text("domain")), source.start()
		if !p.hosted[name] {
			if source.flag("backupmx") {
				p.passOver("backup MX domains")
			}
			continue
		}
		domain := &api.MailDomainSetRequest{
			Name: name, Tenant: new(p.tenantOf(name)), Description: new(source.text("description")), Disabled: new(!source.flag("active")),
			MaxMailboxes: source.number("mailboxes", 1, &row), MaxAliases: source.number("aliases", 1, &row),
			MaxQuota: source.number("maxquota", postfixAdminMegabyte, &row),
		}
		row.Mail = &api.PortableMail{Domain: domain}
		if transport := source.text("transport"); !slices.Contains([]string{"", "virtual", "dovecot"}, transport) {
			row.Remarks = append(row.Remarks, "its transport is left behind")
		}
		if repeated := p.repeats[name]; repeated != "" {
			domain.AliasOf, aliasDomains = &repeated, append(aliasDomains, row)
			continue
		}
		if catchAll, has := p.aliases["@"+name]; has {
			domain.CatchAll = targetsOf(catchAll, &row)
		}
		if err := each(row); err != nil {
			return err
		}
	}
	for _, source := range p.tables["alias_domain"] {
		if name := domainName(source.text("alias_domain")); !source.flag("active") {
			p.passOver("inactive alias domains")
		} else if _, listed := p.hosted[name]; !listed {
			row := source.start()
			row.Mail = &api.PortableMail{Domain: &api.MailDomainSetRequest{Name: name, Tenant: new(p.tenantOf(name)), AliasOf: new(p.repeats[name])}}
			aliasDomains = append(aliasDomains, row)
		}
	}
	for _, row := range aliasDomains {
		if err := each(row); err != nil {
			return err
		}
	}
	return nil
}

func (p *postfixAdmin) users(each func(Row) error) error {
	// contacts has the contact addresses that are taken, each after its tenant.
	contacts := map[[2]string]bool{}
	for _, table := range []string{"mailbox", "admin"} {
		for _, source := range p.tables[table] {
			row := p.person(source)
			if table == "mailbox" {
				p.addMailbox(&row, source)
			} else {
				p.addGrants(&row, source)
			}
			if contact := [2]string{row.User.Tenant, validators.Fold(row.User.Email)}; contacts[contact] && row.User.Email != "" {
				row.User.Email = ""
				row.leaveOut("email", "email_other is that of an earlier user of its tenant")
			} else {
				contacts[contact] = true
			}
			if err := each(row); err != nil {
				return err
			}
		}
	}
	return nil
}

// person reads what the tables mailbox and admin have in common.
func (p *postfixAdmin) person(source tableRow) Row {
	row := source.start()
	row.User.Name, row.User.Status = source.text("username"), accountserver.UserActive
	p.take(&row, "password", "password_hash", source.cells["password"])
	p.take(&row, "name", "display_name", source.text("name"))
	p.take(&row, "email_other", "email", source.text("email_other"))
	if created := source.text("created"); !strings.HasPrefix(created, "0000") {
		p.take(&row, "created", "created_at", created)
	}
	if secret := source.text("totp_secret"); secret != "" {
		row.setTOTP(totpKey{secret: secret})
		row.Remarks = append(row.Remarks, "it has a second factor, so its mail client needs a new app-specific password")
	}
	if !source.flag("active") {
		row.lock()
	}
	return row
}

func (p *postfixAdmin) addMailbox(row *Row, source tableRow) {
	address := validators.Fold(source.text("username"))
	mailbox := &api.MailboxChanges{QuotaLimit: source.number("quota", 1, row)}
	if maildir := source.text("maildir"); maildir != "" {
		mailbox.Maildir = &maildir
	}
	if source.text("smtp_active") != "" {
		mailbox.SendDisabled = new(!source.flag("smtp_active"))
	}
	// Each mailbox has an alias, which names the mailbox itself if that keeps a copy.
	if alias, has := p.aliases[address]; has {
		targets := targetsOf(alias, row)
		mailbox.ForwardTo = slices.DeleteFunc(slices.Clone(targets), func(target string) bool { return validators.Fold(target) == address })
		mailbox.KeepCopy = new(len(mailbox.ForwardTo) > 0 && len(mailbox.ForwardTo) < len(targets))
	}
	resource := api.PortableResource{Type: accountserver.ResourceEmail, Name: address}
	resource.Email = mailbox
	row.User.Tenant, row.User.Resources = p.tenantOf(domainName(address)), []api.PortableResource{resource}
}

// addGrants makes an administrator a user of its own, with no mailbox: a mailbox of
// its name has another password, which must not gain its rights.
func (p *postfixAdmin) addGrants(row *Row, source tableRow) {
	name := validators.Fold(row.User.Name)
	if p.mailboxes[name] {
		row.User.Name = "admin+" + name
		row.Remarks = append(row.Remarks, "this administrator is named apart from the mailbox of its address")
	}
	if source.flag("superadmin") || p.Tenant != "" {
		row.leaveOut("grants", "its rights would reach beyond its domains, so grant them by hand")
		return
	}
	for _, right := range p.tables["domain_admins"] {
		switch domain := domainName(right.text("domain")); {
		case validators.Fold(right.text("username")) != name, !right.flag("active"):
		case p.hosted[domain] && p.repeats[domain] == "":
			row.User.Grants = append(row.User.Grants, api.PortableGrant{Permission: accountserver.PermissionAdmin, AccessScope: api.AccessScope{Tenant: domain}})
		default:
			row.Remarks = append(row.Remarks, "it gets no rights for "+domain+", which is no tenant here")
		}
	}
}

func (p *postfixAdmin) forwards(each func(Row) error) error {
	for _, source := range p.tables["alias"] {
		address, row := validators.Fold(source.text("address")), source.start()
		domain := domainName(address)
		switch {
		case p.mailboxes[address]:
			continue
		case !source.flag("active"):
			p.passOver("inactive aliases")
			continue
		case address == "@"+domain && p.hosted[domain] && p.repeats[domain] == "":
			continue
		}
		row.Mail = &api.PortableMail{Forward: &api.ForwardSetRequest{Addr: address, Targets: append([]string{}, targetsOf(source, &row)...)}}
		if err := each(row); err != nil {
			return err
		}
	}
	return nil
}

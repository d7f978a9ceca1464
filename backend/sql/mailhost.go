package sql

import (
	"context"
	"database/sql"

	"accountserver/backend"
)

var (
	mailDomainsLayout     = newLayout[backend.MailDomain, backend.MailDomainFilter]("mail_domains").remembered()
	forwardsLayout        = newLayout[backend.Forward, backend.ForwardFilter]("forwards")
	hostedAddressesLayout = newLayout[backend.HostedAddress, backend.HostedAddressFilter]("hosted_addresses")
	mailSendersLayout     = newLayout[backend.MailSender, backend.MailSenderFilter]("mail_senders")
)

func (t tables) MailDomains() backend.Table[backend.MailDomain, backend.MailDomainFilter] {
	return mailDomainsLayout.on(t.q)
}

func (t tables) Forwards() backend.Table[backend.Forward, backend.ForwardFilter] {
	return forwardsLayout.on(t.q)
}

func (t tables) MailSenders() backend.Table[backend.MailSender, backend.MailSenderFilter] {
	return mailSendersLayout.on(t.q)
}

func (t tables) HostedAddresses() backend.HostedAddresses {
	return hostedAddresses{hostedAddressesLayout.on(t.q)}
}

type hostedAddresses struct {
	table[backend.HostedAddress, backend.HostedAddressFilter]
}

func (t hostedAddresses) Domains(ctx context.Context) (domains []string, err error) {
	err = t.q.query(ctx, t.q.speaks().hostedDomains, nil, func(rows *sql.Rows) error {
		var domain string
		err := rows.Scan(&domain)
		domains = append(domains, domain)
		return err
	})
	return domains, err
}

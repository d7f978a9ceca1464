package sql

import "accountserver/backend"

var (
	acmeCertificatesLayout = newLayout[backend.ACMECertificate, backend.ACMECertificateFilter]("acme_certificates")
	acmeEndsLayout         = newLayout[backend.ACMECertificate, backend.ACMECertificateFilter]("acme_certificates", "not_after")
	acmeProfilesLayout     = newLayout[backend.ACMEProfile, backend.ACMEProfileFilter]("acme_profiles")
	acmeAccountsLayout     = newLayout[backend.ACMEAccount, backend.ACMEAccountFilter]("acme_accounts")
	acmeTurnsLayout        = newLayout[backend.ACMETurn, backend.ACMETurnFilter]("acme_turns", "starts_at")
)

func (t tables) ACMECertificates() backend.Table[backend.ACMECertificate, backend.ACMECertificateFilter] {
	return acmeCertificatesLayout.on(t.q)
}

func (t tables) ACMECertificatesByEnd() backend.Table[backend.ACMECertificate, backend.ACMECertificateFilter] {
	return acmeEndsLayout.on(t.q)
}

func (t tables) ACMEProfiles() backend.Table[backend.ACMEProfile, backend.ACMEProfileFilter] {
	return acmeProfilesLayout.on(t.q)
}

func (t tables) ACMEAccounts() backend.Table[backend.ACMEAccount, backend.ACMEAccountFilter] {
	return acmeAccountsLayout.on(t.q)
}

func (t tables) ACMETurns() backend.Table[backend.ACMETurn, backend.ACMETurnFilter] {
	return acmeTurnsLayout.on(t.q)
}

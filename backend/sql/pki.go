package sql

import "accountserver/backend"

var (
	pkiCAsLayout          = newLayout[backend.PKICA, backend.PKICAFilter]("pki_cas", "name")
	pkiCertificatesLayout = newLayout[backend.PKICertificate, backend.PKICertificateFilter]("pki_certificates")
	pkiProfilesLayout     = newLayout[backend.PKIProfile, backend.PKIProfileFilter]("pki_profiles", "name")
	pkiTargetsLayout      = newLayout[backend.PKITarget, backend.PKITargetFilter]("pki_targets")
)

func (t tables) PKICAs() backend.Table[backend.PKICA, backend.PKICAFilter] {
	return pkiCAsLayout.on(t.q)
}

func (t tables) PKICertificates() backend.Table[backend.PKICertificate, backend.PKICertificateFilter] {
	return pkiCertificatesLayout.on(t.q)
}

func (t tables) PKIProfiles() backend.Table[backend.PKIProfile, backend.PKIProfileFilter] {
	return pkiProfilesLayout.on(t.q)
}

func (t tables) PKITargets() backend.Table[backend.PKITarget, backend.PKITargetFilter] {
	return pkiTargetsLayout.on(t.q)
}

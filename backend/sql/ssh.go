package sql

import "accountserver/backend"

var (
	sshCAsLayout            = newLayout[backend.SSHCA, backend.SSHCAFilter]("ssh_cas", "name")
	sshGrantsLayout         = newLayout[backend.SSHGrant, backend.SSHGrantFilter]("ssh_grants")
	sshCertificatesLayout   = newLayout[backend.SSHCertificate, backend.SSHCertificateFilter]("ssh_certificates")
	sshServersLayout        = newLayout[backend.SSHServer, backend.SSHItemFilter]("ssh_servers", "name")
	sshServerGroupsLayout   = newLayout[backend.SSHServerGroup, backend.SSHItemFilter]("ssh_server_groups", "name")
	sshProfilesLayout       = newLayout[backend.SSHProfile, backend.SSHItemFilter]("ssh_profiles", "name")
	sshProfileTargetsLayout = newLayout[backend.SSHProfileTarget, backend.SSHProfileTargetFilter]("ssh_profile_targets")
)

func (t tables) SSHCAs() backend.Table[backend.SSHCA, backend.SSHCAFilter] {
	return sshCAsLayout.on(t.q)
}

func (t tables) SSHGrants() backend.Table[backend.SSHGrant, backend.SSHGrantFilter] {
	return sshGrantsLayout.on(t.q)
}

func (t tables) SSHCertificates() backend.Table[backend.SSHCertificate, backend.SSHCertificateFilter] {
	return sshCertificatesLayout.on(t.q)
}

func (t tables) SSHServers() backend.Table[backend.SSHServer, backend.SSHItemFilter] {
	return sshServersLayout.on(t.q)
}

func (t tables) SSHServerGroups() backend.Table[backend.SSHServerGroup, backend.SSHItemFilter] {
	return sshServerGroupsLayout.on(t.q)
}

func (t tables) SSHProfiles() backend.Table[backend.SSHProfile, backend.SSHItemFilter] {
	return sshProfilesLayout.on(t.q)
}

func (t tables) SSHProfileTargets() backend.Table[backend.SSHProfileTarget, backend.SSHProfileTargetFilter] {
	return sshProfileTargetsLayout.on(t.q)
}

//go:build !short

package formats_test

import (
	"fmt"
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func asRoot(slapd *servers.Slapd, args ...string) []string {
	return append([]string{"-x", "-H", slapd.URI, "-D", servers.SlapdAdmin, "-w", servers.SlapdPassword}, args...)
}

// moveToLDAP restarts the server in a phase of the move of its accounts.
func (s *site) moveToLDAP(uri, phase string) {
	s.Configure(s.config + h.LDAPConfig(uri, servers.SlapdSuffix) + "migration: {from: sql, to: ldap, phase: " + phase + "}")
	s.Restart()
}

func (s *site) awaitSecondWrites(t *testing.T) {
	t.Helper()
	admin := s.Admin()
	h.Eventually(t, func() error {
		if pending := h.Must(t, admin, api.MigrationStatus, api.Empty{}).Pending; pending > 0 {
			return fmt.Errorf("%d users wait to be copied", pending)
		}
		return nil
	})
}

// A fixture was stopped while it moved its accounts to LDAP, with one write to
// the directory cut short. The move is finished here, so that all accounts are
// then read from the entries that the release wrote.
func TestDirectoryOpens(t *testing.T) {
	eachFixture(t, func(t *testing.T, f fixture) {
		slapd := servers.StartSlapd(t)
		// The control relax lets the entries keep their entryUUID, by which the journal knows them.
		run(t, f.read(t, ldifFile), "ldapadd", asRoot(slapd, "-e", "relax")...)
		s := f.install(t)
		s.moveToLDAP(slapd.URI, "write_both")
		s.awaitSecondWrites(t)
		h.Contains(t, s.Log(), "undid a change to LDAP")
		h.Equal(t, "the differences", h.Must(t, s.Admin(), api.MigrationDiff, api.MigrationPageRequest{}).Differences, nil)
		s.moveToLDAP(slapd.URI, "new_only")
		s.isWhole(t)
	})
}

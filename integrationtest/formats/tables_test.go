package formats_test

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	"accountserver/daemon"
	"accountserver/integrationtest/frontends"
	h "accountserver/integrationtest/harness"
)

func (s *busySite) signingKeys(t *testing.T) string {
	reply := s.Bearer("").Get("/oidc/keys")
	h.Check(t, reply.Err)
	h.Contains(t, string(reply.Body), `"kid"`)
	return string(reply.Body)
}

func TestEveryTableIsRestored(t *testing.T) {
	t.Parallel()
	s := startBusySite(t)
	keys, file := s.signingKeys(t), filepath.Join(s.Dir, "backup.db")
	s.Stop()
	before := data(s.Server)
	// A restore must not undo in the directory what was only half done at the time of the backup.
	delete(before, "ldap_journal")
	h.Check(t, daemon.Backup(t.Context(), s.DaemonOptions(), file, false))
	for _, suffix := range []string{"", "-wal", "-shm"} {
		h.Check(t, os.RemoveAll(filepath.Join(s.DataDir, "accounts.db"+suffix)))
	}
	h.Check(t, daemon.Restore(t.Context(), s.DaemonOptions(), file, false))
	h.Equal(t, "the rows", data(s.Server), before)
	s.Restart()
	s.verifies(t)
	h.Equal(t, "the provider's keys", s.signingKeys(t), keys)
	// The refresh among these needs a private key.
	s.person.Want(t, frontends.Ending{Name: "a restore"})
}

// sealedValue matches the start of one, and gives the id of its key.
var sealedValue = regexp.MustCompile(`\b([0-9a-f]{8})\.[\w-]+\.[\w-]{20}`)

func TestEveryTableIsSealedAnew(t *testing.T) {
	t.Parallel()
	s := startBusySite(t)
	s.Stop()
	old := sealedValue.FindStringSubmatch(s.tables()["oidc_keys"])[1]
	_, err := daemon.RotateSecretKey(t.Context(), s.DaemonOptions(), true)
	h.Check(t, err)
	h.Lacks(t, s.Dump(), old+".")
	s.Restart()
	s.verifies(t)
	s.person.Want(t, frontends.Ending{Name: "a rotation"})
}

// exportedAs is the kind of record for each table that holds users' ids. It is ""
// where the exported user shows the same, or the rows are only the server's bookkeeping.
var exportedAs = map[string]string{
	"acme_certificates": "acme_certificate", "api_keys": "api_key", "audit": "audit_entry", "deletions": "deletion", "expiries": "expiry",
	"federated_identities": "identity", "former_names": "former_name", "grants": "grant", "group_members": "member", "login_sessions": "session",
	"oidc_grants": "oidc_grant", "oidc_uses": "oidc_use", "pki_certificates": "pki_certificate", "pki_targets": "pki_target",
	"project_roles": "project_role", "ssh_certificates": "ssh_certificate", "ssh_grants": "ssh_grant", "ssh_profile_targets": "ssh_profile_target",
	"ssh_servers": "ssh_server", "ssh_profiles": "ssh_profile", "mail_tokens": "mail_token", "migration_repairs": "repair", "jobs": "job",

	"users": "", "resources": "", "ssh_keys": "", "external_identifiers": "", "consents": "", "signature_chunks": "", "hosted_addresses": "",
	"events": "", "replies": "", "unlinked_identities": "", "throttle_counts": "", "bulks": "", "managed_objects": "",
	"hosted_databases": "",
}

func TestEveryTableIsInAUsersExport(t *testing.T) {
	t.Parallel()
	s := startBusySite(t)
	for _, user := range s.users(t) {
		tables, kinds := s.tables(), map[string]bool{"": true}
		for _, record := range h.Must(t, s.Admin(), api.UserExportData, api.UserExportDataRequest{Username: user.Name}).Records {
			kinds[record.Kind] = true
		}
		for table, rows := range tables {
			if kind, known := exportedAs[table]; strings.Contains(rows, user.ID) && (!known || !kinds[kind]) {
				t.Errorf("the table %s has the id of %s, whose export has only %v", table, user.Name, slices.Sorted(maps.Keys(kinds)))
			}
		}
	}
}

// keepIDAndName is what API.md lists under "Deletion and held names". The last three
// hold clean-up that waits, since DNS, the CA and the other store are down.
var keepIDAndName = []string{"audit", "events", "bulks", "hosted_databases", "jobs", "dns_names", "migration_repairs"}

func TestEveryTableForgetsADeletedUser(t *testing.T) {
	t.Parallel()
	s := startBusySite(t)
	var identities, addresses []string
	for _, user := range s.users(t) {
		identities = append(identities, user.ID, user.Name)
		if user.Email != "" {
			addresses = append(addresses, user.Email)
		}
		for _, resource := range user.Resources {
			if strings.Contains(resource.Name, "@") {
				addresses = append(addresses, resource.Name)
			}
		}
		h.Must(t, s.Admin(), api.UserDelete, api.UserRequest{Username: user.Name})
	}
	for table, rows := range s.tables() {
		wanted := append([]string{"Väisänen", "zelda@example.net"}, addresses...)
		if !slices.Contains(keepIDAndName, table) {
			wanted = append(append(wanted, "zelda"), identities...)
		}
		for _, text := range wanted {
			if row := regexp.MustCompile(fmt.Sprintf(`(?m)^.*\b%s\b.*$`, regexp.QuoteMeta(text))).FindString(rows); row != "" {
				t.Errorf("the table %s still has %s: %.400s", table, text, row)
			}
		}
	}
	s.verifies(t)
}

func (s *site) users(t *testing.T) (users []accountserver.User) {
	for _, name := range []string{"mira", "noor", "ivo", "una", "eli", "dana", "fede", "idle", "zelda-renamed"} {
		users = append(users, h.GetUser(t, s.Admin(), name))
	}
	return users
}

package ssh

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"path/filepath"
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// The follower's database never hears of the leader's writes.
func TestAFollowersKRLDoesNotLag(t *testing.T) {
	t.Parallel()
	key := fmt.Sprintf("secret_key_file: %q\n", filepath.Join(t.TempDir(), "secret.key"))
	leader := h.Start(t, h.Options{Config: key})
	mira := newUser(t, leader, "mira")
	h.Must(t, leader.Admin(), api.SSHCACreate, api.SSHCACreateRequest{Name: teamCA, AllowUserSign: true})
	grantTo(t, leader, api.AccessSubject{Username: "mira"}, "deploy")
	issuance := h.Must(t, mira, api.SSHSign, api.SSHSignRequest{CA: teamCA, PublicKey: newKey(t)}).Issuance
	stale := filepath.Join(t.TempDir(), "stale.db")
	_, err := leader.OpenSQL().Exec("VACUUM INTO ?", stale)
	h.Check(t, err)
	follower := h.Start(t, h.Options{Config: key + fmt.Sprintf("sql: {dsn: %q}\nreplication: {leader_url: %q, tls: {ca: %q}}",
		stale, leader.URL, filepath.Join(leader.DataDir, "tls", "ca.pem"))})
	h.Must(t, leader.Admin(), api.UserDisable, api.UserRequest{Username: "mira"})
	h.Eventually(t, func() error {
		list := follower.Bearer("").Get("/ssh/" + teamCA + "/krl")
		if list.Err == nil && !bytes.HasSuffix(list.Body, binary.BigEndian.AppendUint64(nil, uint64(issuance.Serial))) {
			return fmt.Errorf("the KRL lacks %d", issuance.Serial)
		}
		return list.Err
	})
}

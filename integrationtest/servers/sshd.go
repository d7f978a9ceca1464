package servers

import (
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"testing"
)

// SSHD is OpenSSH's server on 127.0.0.1. It takes certificates alone, and lets
// in the current user.
type SSHD struct {
	*Process
	Port int
	// User is the account to log in to, and so the principal that is needed.
	User    string
	HostKey string
	// RevokedKeys is the path of its KRL, which it reads at each login.
	RevokedKeys string
}

// StartSSHD starts a server that trusts the CAs, given one a line. It is
// stopped at clean-up.
func StartSSHD(t testing.TB, trustedCAs string) *SSHD {
	t.Helper()
	dir := t.TempDir()
	in := func(name string) string { return filepath.Join(dir, name) }
	me, err := user.Current()
	if err != nil {
		t.Fatal(err)
	}
	if output, err := exec.Command("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", in("host")).CombinedOutput(); err != nil {
		t.Fatalf("ssh-keygen: %v\n%s", err, output)
	}
	hostKey, err := os.ReadFile(in("host.pub"))
	s := &SSHD{Port: FreePort(t), User: me.Username, HostKey: string(hostKey), RevokedKeys: in("krl")}
	config := fmt.Sprintf("ListenAddress %s\nHostKey %s\nTrustedUserCAKeys %s\nRevokedKeys %s\n", loopback(s.Port), in("host"), in("cas"), s.RevokedKeys) +
		"PidFile none\nAuthorizedKeysFile none\nAuthenticationMethods publickey\nPermitUserRC no\nDisableForwarding yes\nForceCommand true\n"
	err = errors.Join(err, os.WriteFile(in("config"), []byte(config), 0o600),
		os.WriteFile(in("cas"), []byte(trustedCAs), 0o600), os.WriteFile(s.RevokedKeys, nil, 0o600))
	if os.Geteuid() == 0 {
		// As root, sshd needs the empty folder that Debian's service would make.
		err = errors.Join(err, os.MkdirAll("/run/sshd", 0o755))
	}
	if err != nil {
		t.Fatal(err)
	}
	s.Process = StartProcess(t, func() error {
		connection, err := net.Dial("tcp", loopback(s.Port))
		if err != nil {
			return err
		}
		return connection.Close()
	}, nil, "/usr/sbin/sshd", "-D", "-e", "-f", in("config"))
	return s
}

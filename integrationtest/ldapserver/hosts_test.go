//go:build !short

package ldapserver_test

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

// fromGuide returns the block of a page in docs/guides whose first line names a file, aimed at d.
func (d *directory) fromGuide(guide, file, key string) string {
	page, err := os.ReadFile(filepath.Join(h.Root(), "docs", "guides", guide))
	h.Check(d.t, err)
	block := regexp.MustCompile("(?s)```\\w*\n# " + regexp.QuoteMeta(file) + "\n(.*?)```").FindSubmatch(page)
	if block == nil {
		d.t.Fatalf("the guide has no block for %s", file)
	}
	return strings.NewReplacer(
		"ldap://accounts.example.org:3389", "ldap://"+d.addr, "https://accounts.example.org:4040", d.URL, "dc=example,dc=org", base, "API_KEY", key,
		"/etc/accountserver/ca.pem", filepath.Join(d.DataDir, "tls", "ca.pem"),
	).Replace(string(block[1]))
}

// useModules has the host take its users from a module of NSS and one of PAM.
func useModules(t *testing.T, host *servers.UnixHost, name string) {
	host.Run(fmt.Sprintf(`printf 'passwd: files %[1]s\ngroup: files %[1]s\n' >/etc/nsswitch.conf
		printf '%%s required pam_%[1]s.so\n' auth account password >/etc/pam.d/probe`, name))
	h.Eventually(t, func() error {
		_, err := host.Try("getent passwd mira")
		return err
	})
	h.Equal(t, "by number", host.Run("getent passwd 20000 | cut -d: -f1,3-"), "mira:20000:20000:Mira  (Voß), *\\:/home/mira:/bin/bash")
	h.Equal(t, "the groups", host.Run("id -Gn mira | xargs -n1 | sort | xargs; id -gn mira"), "mira ops staff\nmira")
	// Debian has a group staff of its own.
	h.Equal(t, "the members", host.Run("getent -s "+name+" group staff | cut -d: -f3- | tr :, '\\n' | sort | xargs"), "70000 mira tomas")
	h.Check(t, logIn(host, "mira", h.Password))
	if logIn(host, "mira", "wrong") == nil {
		t.Fatal("a wrong password is taken")
	}
	const next = "violet harbour 83"
	host.Run(fmt.Sprintf("printf '%%s\\n' %q %q %[2]q | setpriv --ruid 20002 pamtester probe ida chauthtok", h.Password, next))
	h.Check(t, logIn(host, "ida", next))
}

func logIn(host *servers.UnixHost, name, password string) error {
	_, err := host.Try(fmt.Sprintf("echo %q | pamtester probe %s authenticate acct_mgmt", password, name))
	return err
}

func (d *directory) shutsOutMira(host *servers.UnixHost) {
	h.Must(d.t, d.admin, api.UserDisable, api.UserRequest{Username: "mira"})
	if logIn(host, "mira", h.Password) == nil {
		d.t.Fatal("a disabled user logs in")
	}
	h.Eventually(d.t, func() error {
		if _, err := host.Try("pamtester probe mira acct_mgmt"); err == nil {
			return errors.New("a disabled user's account is in order")
		}
		return nil
	})
}

func TestNslcd(t *testing.T) {
	t.Parallel()
	d, host := populated(t, h.SQLite), servers.StartUnixHost(t)
	host.WriteFile("/etc/nslcd.conf", d.fromGuide("unix.md", "/etc/nslcd.conf", d.principal("hosts", "").Key))
	host.Run("nslcd -n >/run/nslcd.log 2>&1 &")
	useModules(t, host, "ldap")
	d.shutsOutMira(host)
}

func TestSssdAndSshd(t *testing.T) {
	t.Parallel()
	d, host := populated(t, h.SQLite), servers.StartUnixHost(t)
	key := d.principal("hosts", "").Key
	host.WriteFile("/etc/sssd/sssd.conf", d.fromGuide("unix.md", "/etc/sssd/sssd.conf", key))
	host.Run("mkdir -p /var/lib/sss/{db,mc,pipes/private,pubconf} /var/log/sssd /run/sshd; sssd -i --logger=stderr >/run/sssd.log 2>&1 &")
	useModules(t, host, "sss")

	dir, port := t.TempDir(), servers.FreePort(t)
	identity := func(name string) string {
		file := filepath.Join(dir, name)
		h.Check(t, exec.Command("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", file).Run())
		public, err := os.ReadFile(file + ".pub")
		h.Check(t, err)
		d.addKey(name, string(public))
		return file
	}
	mira, tomas := identity("mira"), identity("tomas")
	host.WriteFile("/etc/accountserver/hosts.key", key)
	host.WriteFile("/etc/ssh/test_config", fmt.Sprintf("ListenAddress 127.0.0.1:%d\nHostKey /etc/ssh/test_key\nAuthorizedKeysFile none\nAuthenticationMethods publickey\n%s",
		port, strings.ReplaceAll(d.fromGuide("unix.md", "/etc/ssh/sshd_config.d/accountserver.conf", key), filepath.Join(d.DataDir, "tls", "ca.pem"), "/etc/accountserver/ca.pem")))
	host.Run(fmt.Sprintf(`install %s /usr/bin/accountctl && install -m 644 %s/tls/ca.pem /etc/accountserver/ && chmod 755 /etc/accountserver &&
		useradd --system sshkeys && chown sshkeys /etc/accountserver/hosts.key && ssh-keygen -q -t ed25519 -N '' -f /etc/ssh/test_key`, h.Binary(t, "accountctl"), d.DataDir))
	host.Run("/usr/sbin/sshd -D -e -f /etc/ssh/test_config >/run/sshd.log 2>&1 &")
	ssh := func(identity string) (string, error) {
		return host.Try(fmt.Sprintf("ssh -F none -p %d -i %s -o BatchMode=yes -o StrictHostKeyChecking=no -o UserKnownHostsFile=/dev/null mira@127.0.0.1 'echo in as $(id -un)'", port, identity))
	}
	refuses := func(identity string) {
		t.Helper()
		printed, _ := ssh(identity)
		h.Contains(t, printed, "Permission denied")
	}
	var printed string
	h.Eventually(t, func() (err error) {
		if printed, err = ssh(mira); err != nil {
			err = fmt.Errorf("%w\n%s", err, host.Run("tail /run/sshd.log"))
		}
		return err
	})
	h.Contains(t, printed, "in as mira")
	refuses(tomas)
	// sssd still has the user in its cache, so it is the missing key that refuses it.
	h.Must(t, d.admin, api.UserDisable, api.UserRequest{Username: "mira"})
	refuses(mira)
	d.shutsOutMira(host)
}

func TestOpenLDAPsTools(t *testing.T) {
	t.Parallel()
	d := populated(t, h.SQLite)
	tool := func(name, password string, args ...string) string {
		command := exec.Command(name, append([]string{"-x", "-ZZ", "-H", "ldap://" + d.addr, "-D", userDN("mira"), "-w", password}, args...)...)
		command.Env = append(os.Environ(), "LDAPTLS_CACERT="+filepath.Join(d.DataDir, "tls", "ca.pem"))
		output, err := command.CombinedOutput()
		if err != nil {
			t.Fatalf("%s: %v\n%s", name, err, output)
		}
		return string(output)
	}
	h.Contains(t, tool("ldapsearch", h.Password, "-b", base, "-E", "!pr=2/noprompt", "(&)", "memberOf"), "memberOf: "+groupDN("ops"), "numEntries: 8")
	tool("ldappasswd", h.Password, "-s", "violet harbour 83")
	h.Contains(t, tool("ldapwhoami", "violet harbour 83"), "dn:"+userDN("mira"))
}

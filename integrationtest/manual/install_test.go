//go:build peers

package manual_test

import (
	"fmt"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
	"accountserver/server/rpc/apidoc"
)

// likeSystemd defines start and stop. There is no systemd in the throw-away root, so start runs
// the unit's command with the unit's user, umask and capabilities. The shell gets a network of its own,
// where the well-known ports are free.
const likeSystemd = `
unit() { sed -n "s/^$1=//p" /lib/systemd/system/accountserver.service; }
capabilities() { echo "-all$(for c in $(unit $1); do echo ",+${c#CAP_}"; done | tr -d '\n' | tr A-Z a-z)"; }
start() {
	(
		export $(unit Environment) && umask $(unit UMask) &&
		exec setpriv --reuid $(unit User) --regid $(unit Group) --init-groups --no-new-privs \
			--bounding-set $(capabilities CapabilityBoundingSet) --inh-caps $(capabilities AmbientCapabilities) \
			--ambient-caps $(capabilities AmbientCapabilities) sh -c "exec $(unit ExecStart)"
	) >>/run/accountserver.log 2>&1 &
	daemon=$!
}
stop() { kill $daemon && wait $daemon; }
ip link set lo up`

func buildPackage(t *testing.T, source string) string {
	run(t, source, nil, "make", "dist", "ARCHS="+runtime.GOARCH)
	return filepath.Join(source, "dist", "*.deb")
}

func startRoot(t *testing.T) *servers.UnixHost {
	host := servers.StartUnixHostOffline(t)
	// Some container images tell dpkg to leave out man pages and docs.
	host.Run("cd /; export HOME=/run; rm -f /etc/dpkg/dpkg.cfg.d/*" + likeSystemd)
	return host
}

func startDaemon(t *testing.T, host *servers.UnixHost) {
	t.Helper()
	host.Run("start")
	harness.Eventually(t, func() error {
		_, err := host.Try("accountctl caller get || ! cat /run/accountserver.log")
		return err
	})
}

func TestPeerOpenAPIKeepsTheEarlierRelease(t *testing.T) {
	released := run(t, harness.CheckOut(t, harness.EarlierRelease), nil, "cat", "openapi.json")
	harness.Check(t, apidoc.Breaks([]byte(released), []byte(read(t, "openapi.json"))))
}

// It builds what is committed, not the work tree.
func TestPeerPackage(t *testing.T) {
	source := harness.CheckOut(t, "HEAD")
	current, version := buildPackage(t, source), strings.TrimSpace(run(t, source, nil, "scripts/version.sh"))

	t.Run("install", func(t *testing.T) {
		host := startRoot(t)
		host.Run("dpkg -i " + current)
		harness.Equal(t, "owners and modes", host.Run("stat -c '%U:%G %a' /var/lib/accountserver /etc/accountserver/config.yml"),
			"accountserver:accountserver 700\nroot:accountserver 640")
		harness.Equal(t, "the data before the first start", host.Run("ls -A /var/lib/accountserver"), "")
		harness.Equal(t, "what systemd objects to", host.Run("systemd-analyze verify /lib/systemd/system/accountserver.service"), "")
		harness.Contains(t, host.Run("man accountctl-user-create | cat"), "--mailbox")
		harness.Equal(t, "the completion", host.Run(`(. /usr/share/bash-completion/bash_completion; . /usr/share/bash-completion/completions/accountctl
			COMP_WORDS=(accountctl ten) COMP_CWORD=1 COMP_LINE='accountctl ten' COMP_POINT=14; __start_accountctl 2>/dev/null; echo $COMPREPLY)`), "tenant")

		page := read(t, "docs/reference/packages.md")
		folder, settings := regexp.MustCompile(`(?m)^    install -d .*`).FindString(page), regexp.MustCompile("(?s)```yaml\n(.*?)```").FindStringSubmatch(page)
		table := regexp.MustCompile(`socketmap:unix:[\w/]+`).FindString(page)
		if folder == "" || settings == nil || table == "" {
			t.Fatal("the page lacks the steps for LDAP's ports and Postfix's socket")
		}
		harness.Contains(t, folder, strings.TrimPrefix(host.Run("unit ReadWritePaths"), "-"))
		host.Run(fmt.Sprintf("%s && cat >>/etc/accountserver/config.yml <<'END'\n%sEND", folder, settings[1]))
		startDaemon(t, host)
		host.Run("accountctl user create mira --mailbox mira@example.org --generate-password")
		for _, url := range []string{"ldap://127.0.0.1", "ldaps://127.0.0.1"} {
			harness.Contains(t, host.Run("LDAPTLS_CACERT=/var/lib/accountserver/tls/ca.pem ldapsearch -x -H "+url+" -b '' -s base namingContexts"), "dc=example,dc=org")
		}
		lookUp := "(cd /var/spool/postfix && mkdir -p /run/postfix && touch /run/postfix/main.cf && runuser -u %s -- postmap -c /run/postfix -q mira@example.org " + table + ":mailboxes)"
		harness.Equal(t, "the maildir", host.Run(fmt.Sprintf(lookUp, "postfix")), "example.org/mira/")
		refusal, _ := host.Try(fmt.Sprintf(lookUp, "nobody"))
		harness.Contains(t, refusal, "Permission denied")
	})

	t.Run("upgrade and removal", func(t *testing.T) {
		earlier := buildPackage(t, harness.CheckOut(t, harness.EarlierRelease))
		host := startRoot(t)
		const check = "echo '" + harness.Password + "' | accountctl auth check mira --password-file -"
		host.Run("dpkg -i " + earlier + " && echo '# my own line' >>/etc/accountserver/config.yml")
		startDaemon(t, host)
		host.Run("echo '" + harness.Password + "' | accountctl user create mira --mailbox mira@example.org --password-file -")
		host.Run("stop")

		harness.Lacks(t, host.Run("dpkg --refuse-downgrade --force-confold -i "+current), "warning", "downgrad")
		harness.Contains(t, host.Run("accountserver --version"), version)
		harness.Contains(t, host.Run("cat /etc/accountserver/config.yml"), "# my own line")
		harness.Equal(t, "its owner and mode", host.Run("stat -c '%U:%G %a' /etc/accountserver/config.yml"), "root:accountserver 640")
		harness.Equal(t, "the earlier manual's pages", host.Run("find /usr/share/doc/accountserver/docs/operations.md 2>/dev/null; true"), "")
		host.Run("test -s /usr/share/accountserver/alerts.yml")
		startDaemon(t, host)
		host.Run(check + " && stop")

		host.Run("dpkg --remove accountserver && test -f /etc/accountserver/config.yml")
		harness.Equal(t, "what a removal leaves", host.Run("find /usr/bin /usr/share /usr/lib/systemd -name '*accountserver*' -o -name '*accountctl*' -o -name '*user-meta-server*'"), "")
		host.Run("dpkg --purge accountserver && test ! -e /etc/accountserver")

		// The accounts outlast even a purge.
		host.Run("dpkg -i " + current)
		startDaemon(t, host)
		host.Run(check)
	})

	t.Run("make install", func(t *testing.T) {
		stage := t.TempDir()
		// The second run installs over the first.
		for range 2 {
			run(t, source, nil, "make", "install", "PREFIX=/opt/accounts", "DESTDIR="+stage)
		}
		prefix := filepath.Join(stage, "opt", "accounts")
		checkShare(t, prefix)
		harness.Contains(t, run(t, prefix, nil, "bin/accountserver", "--version"), version)
		harness.Contains(t, run(t, prefix, nil, "cat", "lib/systemd/system/accountserver.service"), "ExecStart=/opt/accounts/bin/accountserver ")
	})
}

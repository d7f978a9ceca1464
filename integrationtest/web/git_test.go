//go:build !short

package web_test

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

// gitHost has the repository tools/site, where mira is a writer and omar a viewer. ines has no role.
type gitHost struct {
	*host
	accountctl string
	// remote is the URL by which a user reaches a repository.
	remote func(user, repo string) string
	// ssh is the command line of a user's SSH client.
	ssh func(user string) []string
}

func newGitHost(t *testing.T) *gitHost {
	w := start(t, h.SQLite, remembering)
	for _, name := range []string{"mira", "omar", "ines"} {
		w.user(name)
	}
	w.project("tools", roles{"mira": "writer", "omar": "viewer"})
	g := &gitHost{host: newHost(w), accountctl: h.Binary(t, "accountctl"), ssh: func(string) []string { return []string{"false"} }}
	h.Check(t, os.Mkdir(g.in("repos"), 0o700))
	return g
}

func (g *gitHost) run(env []string, line ...string) (string, error) {
	cmd := exec.CommandContext(g.t.Context(), line[0], line[1:]...)
	cmd.Dir, cmd.Env = g.dir, append(env, "PATH="+os.Getenv("PATH"), "HOME="+g.dir)
	output, err := cmd.CombinedOutput()
	return string(output), err
}

func (g *gitHost) tryGit(user string, args ...string) (string, error) {
	env := []string{"GIT_CONFIG_NOSYSTEM=1", "GIT_TERMINAL_PROMPT=0", "GIT_SSL_CAINFO=" + g.ca.File, "GIT_SSH_COMMAND=" + strings.Join(g.ssh(user), " ")}
	return g.run(env, append([]string{"git", "-c", "user.name=" + user, "-c", "user.email=" + user + "@example.org"}, args...)...)
}

func (g *gitHost) git(user string, args ...string) string {
	g.t.Helper()
	output, err := g.tryGit(user, args...)
	if err != nil {
		g.t.Fatalf("git %v: %v\n%s", args, err, output)
	}
	return output
}

func (g *gitHost) refused(why, user string, args ...string) {
	g.t.Helper()
	output, err := g.tryGit(user, args...)
	if err == nil {
		g.t.Fatalf("git %v succeeded:\n%s", args, output)
	}
	h.Contains(g.t, output, why)
}

// refusals are what git prints in each case.
type refusals struct{ readOnly, hidden, disabled string }

func (g *gitHost) checkCloneAndPush(says refusals) {
	t, site := g.t, "tools/site.git"
	first := g.repo("tools", "site")
	g.git("mira", "clone", g.remote("mira", site), "mira")
	// This much is sent in chunks, and is more than nginx takes by default.
	large := make([]byte, 3<<20)
	_, _ = rand.Read(large)
	g.write("mira/large", string(large))
	g.git("mira", "-C", "mira", "add", "large")
	g.git("mira", "-C", "mira", "commit", "-m", "Add a file")
	g.write("repos/"+first.ID+".git/hooks/post-receive", "#!/bin/sh\necho \"pushed by $REMOTE_USER.\"\n")
	h.Contains(t, g.git("mira", "-C", "mira", "push", "origin", "HEAD:refs/heads/trunk"), "pushed by mira.")

	g.git("omar", "clone", g.remote("omar", "Tools/site"), "omar")
	cloned, err := os.ReadFile(g.in("omar/large"))
	h.Check(t, err)
	h.Equal(t, "whether the clone has the file", string(cloned) == string(large), true)
	g.refused(says.readOnly, "omar", "-C", "omar", "push", "origin", "HEAD:refs/heads/mine")
	g.refused(says.hidden, "ines", "ls-remote", g.remote("ines", site))
	g.refused(says.hidden, "mira", "ls-remote", g.remote("mira", "tools/nothing.git"))

	g.project("docs", roles{"ines": "writer"})
	h.Must(t, g.admin, api.RepoShareWith, api.RepoShareRequest{RepoRequest: named("tools", "site"), WithProject: "docs", Writable: true})
	h.Contains(t, g.git("ines", "-C", "omar", "push", g.remote("ines", site), "HEAD:refs/heads/docs"), "pushed by ines.")

	g.disable("mira")
	g.refused(says.disabled, "mira", "clone", g.remote("mira", site), "again")
	g.refused(says.disabled, "mira", "-C", "mira", "push", "origin", "HEAD:refs/heads/late")
	h.Lacks(t, g.git("omar", "ls-remote", g.remote("omar", site)), "late", "mine")

	h.Must(t, g.admin, api.RepoDelete, named("tools", "site"))
	g.refused(says.hidden, "omar", "ls-remote", g.remote("omar", site))
	g.repo("tools", "site")
	h.Lacks(t, g.git("omar", "ls-remote", g.remote("omar", site)), "refs/")
	folders, err := os.ReadDir(g.in("repos"))
	h.Check(t, err)
	h.Equal(t, "the folders of the old and the new repository", len(folders), 2)
}

func TestGitOverSSH(t *testing.T) {
	t.Parallel()
	g := newGitHost(t)
	newKey := func(name string) string {
		_, err := g.run(nil, "ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", g.in(name+".id"))
		h.Check(t, err)
		public, err := os.ReadFile(g.in(name + ".id.pub"))
		h.Check(t, err)
		return string(public)
	}
	for _, name := range []string{"mira", "omar", "ines"} {
		g.addSSHKey(name, newKey(name))
	}
	newKey("stranger")
	ca, err := os.ReadFile(g.serverCA())
	h.Check(t, err)
	g.write("git/ca.pem", string(ca))
	g.write("git/git.key", g.key+"\n")
	// sshd starts no program from a folder that others can write to, so env starts it.
	example := g.install("git/sshd.conf", "User git", "User "+g.account, "/usr/bin/accountctl", "/usr/bin/env "+g.accountctl,
		"/etc/accountctl-git/config.yml", g.install("git/config.yml", "127.0.0.1:4040", g.Addr), "/srv/git", g.in("repos"))
	addr := g.freeAddr()
	knownHosts := g.write("known_hosts", "git-host "+newKey("host"))
	config := g.write("sshd_config", fmt.Sprintf("Include %s\nListenAddress %s\nHostKey %s\nPidFile none\n", example, addr, g.in("host.id")))
	if os.Geteuid() == 0 {
		// As root, sshd needs the empty folder that Debian's service would make.
		h.Check(t, os.MkdirAll("/run/sshd", 0o755))
	}
	g.logOnFailure(servers.StartProcess(t, listening("tcp", addr), nil, "/usr/sbin/sshd", "-D", "-e", "-f", config))
	g.remote = func(_, repo string) string { return "ssh://" + g.account + "@" + addr + "/" + repo }
	g.ssh = func(user string) []string {
		return []string{"ssh", "-Fnone", "-oBatchMode=yes", "-oIdentitiesOnly=yes", "-oHostKeyAlias=git-host", "-oUserKnownHostsFile=" + knownHosts, "-i", g.in(user + ".id")}
	}

	g.refused("Permission denied", "stranger", "ls-remote", g.remote("stranger", "tools/site.git"))
	for command, answer := range map[string]string{"": "only serves git", "id": "only serves git", "git-upload-pack '../repos'": "PROJECT/NAME"} {
		output, err := g.run(nil, append(g.ssh("mira"), "-T", "ssh://"+g.account+"@"+addr, command)...)
		h.Equal(t, "whether "+command+" fails", err != nil, true)
		h.Contains(t, output, answer)
	}
	g.checkCloneAndPush(refusals{readOnly: "not push", hidden: "does not exist, or you may not read it", disabled: "Permission denied"})

	g.git("omar", "-C", "omar", "push", g.in("repos/"+h.Must(t, g.admin, api.RepoGet, named("tools", "site")).Repo.ID+".git"), "HEAD:refs/heads/main")
	h.Contains(t, g.git("omar", "archive", "--remote", g.remote("omar", "tools/site"), "-v", "-o", "site.tar", "main"), "large")
}

func TestGitOverHTTP(t *testing.T) {
	t.Parallel()
	g := newGitHost(t)
	socket := g.in("cgi.socket")
	g.logOnFailure(servers.StartProcess(t, listening("unix", socket), nil, "/usr/sbin/fcgiwrap", "-f", "-s", "unix:"+socket))
	addr := g.nginx("git/nginx.conf", "/run/git-http.socket", socket,
		"/usr/share/accountserver/git/git-http.cgi", g.install("git/git-http.cgi", "/usr/bin/accountctl", g.accountctl, "/srv/git", g.in("repos")))
	passwords := map[string]string{"mira": h.Password, "omar": h.Password, "ines": g.addSecondFactor("ines", "git")["git"]}
	g.remote = func(user, repo string) string {
		return (&url.URL{Scheme: "https", User: url.UserPassword(user, passwords[user]), Host: addr, Path: "/" + repo}).String()
	}
	g.checkCloneAndPush(refusals{readOnly: "403", hidden: "403", disabled: "Authentication failed"})

	// nginx and git read these URLs differently, and the viewer must not gain by it.
	omar := as(g.visitor(addr), "omar", h.Password).WithHeader("Account-Repo-Write", "1")
	wantStatus(t, "a fetch", omar.Get("/tools/site.git/info/refs?service=git-upload-pack"), 200)
	for _, query := range []string{"service=git-receive%2Dpack", "service=git-upload-pack&service=git-receive-pack", ""} {
		wantStatus(t, query, omar.Get("/tools/site.git/info/refs?"+query), 403)
	}
	wantStatus(t, "a push", omar.Send(http.MethodPost, "/tools/site.git/git-receive-pack?service=git-upload-pack", "0000"), 403)
	wantStatus(t, "a file of the repository", omar.Get("/tools/site.git/config"), 404)
}

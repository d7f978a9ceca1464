package web_test

import (
	"crypto/ed25519"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/validators"
)

// addSSHKey returns the key's fingerprint.
func (w *world) addSSHKey(name, line string) string {
	return h.Must(w.t, w.admin, api.UserAddSSHKey, api.UserAddSSHKeyRequest{Proof: api.Proof{Username: name, CurPassword: h.Password}, PublicKey: line}).SSHKey.Fingerprint
}

func newSSHKey(t *testing.T) string {
	public, _, err := ed25519.GenerateKey(nil)
	h.Check(t, err)
	key, err := ssh.NewPublicKey(public)
	h.Check(t, err)
	return validators.SSHKeyLine(key)
}

func TestWhoMayFetchAndPush(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		w := start(t, store, remembering)
		keys := map[string]string{}
		for _, name := range []string{"mira", "omar", "ines", "jon"} {
			w.user(name)
			keys[name] = w.addSSHKey(name, newSSHKey(t)+" a comment")
		}
		w.project("tools", roles{"mira": "writer", "omar": "viewer"})
		w.project("docs", roles{"ines": "writer", "jon": "viewer"})
		repo, site := w.repo("tools", "site"), named("tools", "site")
		// want has a letter for each user: w may push, r may fetch, - may do neither. Both ways in must agree.
		want := func(key, rights string) {
			t.Helper()
			for i, name := range []string{"mira", "omar", "ines", "jon"} {
				for query, write := range map[string]bool{"repo=Tools/site.git": false, "repo=tools/site&write=1": true} {
					may := rights[i] == 'w' || rights[i] == 'r' && !write
					bySSH := h.Must(t, w.Bearer(key), api.RepoCheckSSHKey, api.RepoCheckSSHKeyRequest{RepoRequest: site, Fingerprint: keys[name], Write: write})
					byHTTP := as(w.proxy().WithHeader("Account-Key", key), name, h.Password).Get("/auth/basic?" + query)
					h.Equal(t, name+" at "+query, []bool{bySSH.Allowed, bySSH.RepoID == repo.ID, byHTTP.Status == 200, byHTTP.Header.Get("Account-Repo-Id") == repo.ID},
						[]bool{may, may, may, may})
					h.Equal(t, "the word that a push is allowed", byHTTP.Header.Get("Account-Repo-Write") == "1", may && write)
				}
			}
		}
		want(w.key, "wr--")
		h.Must(t, w.admin, api.RepoShareWith, api.RepoShareRequest{RepoRequest: site, WithProject: "docs"})
		want(w.key, "wrrr")
		h.Must(t, w.admin, api.RepoShareWith, api.RepoShareRequest{RepoRequest: site, WithProject: "docs", Writable: true})
		want(w.key, "wrwr")
		rival := w.hostKey("rival")
		want(rival, "----")

		// The rival's host now serves jon, and still not the repository that jon may read.
		w.post("user/update", `"username":"jon","tenant":"rival"`)
		w.post("project/set_role", `"project":"tools","username":"jon","role":"viewer"`)
		want(rival, "----")

		w.post("project/delete", `"project":"docs"`)
		w.project("docs", roles{"ines": "writer"})
		want(w.key, "wr--")

		found := func(key, name string) string {
			return h.Must(t, w.Bearer(key), api.RepoFindSSHKey, api.RepoFindSSHKeyRequest{Fingerprint: keys[name]}).PublicKey
		}
		h.Equal(t, "the words of a key", len(strings.Fields(found(w.key, "mira"))), 2)
		h.Equal(t, "another tenant's key", found(rival, "mira"), "")
		w.disable("mira")
		h.Equal(t, "a disabled user's key", found(w.key, "mira"), "")
		w.post("user/revoke_credentials", `"username":"omar"`)
		want(w.key, "----")
	})
}

func TestManagingRepositories(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		w := start(t, store, "")
		for _, name := range []string{"mira", "omar", "ines"} {
			w.user(name)
		}
		w.project("tools", roles{"mira": "admin", "omar": "writer"})
		w.project("docs", roles{"ines": "admin"})
		w.project("secret", nil)
		h.CreateTenant(t, w.admin, "rival")
		w.post("project/create", `"slug":"theirs","tenant":"rival"`)
		mira, omar, ines, site := w.User("mira"), w.User("omar"), w.User("ines"), named("tools", "site")
		create := func(name string) api.RepoCreateRequest { return api.RepoCreateRequest{Project: "tools", Name: name} }
		with := func(project string) api.RepoShareRequest {
			return api.RepoShareRequest{RepoRequest: site, WithProject: project}
		}

		first := h.Must(t, mira, api.RepoCreate, create(" Site ")).Repo
		h.Equal(t, "the repository", h.Must(t, omar, api.RepoGet, site).Repo, first)
		h.Refused(t, mira, api.RepoCreate, create("site"), conflict, "name")
		for _, name := range []string{"", "..", "../up", "a/b", "-option", ".hidden", "site.git", "a b", strings.Repeat("a", 65)} {
			h.Refused(t, mira, api.RepoCreate, create(name), invalid, "name")
		}
		h.Refused(t, omar, api.RepoCreate, create("other"), forbidden)
		h.Refused(t, ines, api.RepoCreate, create("other"), notFound)
		h.Refused(t, ines, api.RepoGet, site, notFound)
		h.Equal(t, "the description", h.Must(t, mira, api.RepoUpdate, api.RepoUpdateRequest{RepoRequest: site, Description: new("Pages")}).Repo.Description, "Pages")

		h.Refused(t, mira, api.RepoShareWith, with("tools"), invalid, "with_project")
		h.Refused(t, mira, api.RepoShareWith, with("theirs"), notFound)
		h.Refused(t, w.admin, api.RepoShareWith, with("theirs"), invalid, "with_project")
		clerk := w.Principal("acme", accountserver.PermissionAccessWrite)
		h.Refused(t, clerk, api.RepoShareWith, with("docs"), forbidden)
		h.Refused(t, clerk, api.RepoDelete, site, forbidden)
		h.Must(t, mira, api.RepoShareWith, with("secret"))
		h.Equal(t, "the shares", h.Must(t, mira, api.RepoShareWith, with("docs")).Repo.SharedWith, []api.RepoShare{{Project: "docs"}, {Project: "secret"}})
		h.Equal(t, "the shares that a guest sees", h.Must(t, ines, api.RepoGet, site).Repo.SharedWith, []api.RepoShare{{Project: "docs"}})
		h.Refused(t, ines, api.RepoShareWith, api.RepoShareRequest{RepoRequest: site, WithProject: "docs", Writable: true}, notFound)
		h.Refused(t, ines, api.RepoUnshare, api.RepoUnshareRequest{RepoRequest: site, WithProject: "secret"}, notFound)
		h.Refused(t, ines, api.RepoDelete, site, notFound)

		w.repo("docs", "manual")
		w.repo("docs", "api")
		listed := func() (paths []string) {
			for request := (api.RepoListRequest{Project: "docs", Page: api.Page{Limit: 2}}); ; {
				page := h.Must(t, ines, api.RepoList, request)
				for _, r := range page.Repos {
					paths = append(paths, r.Project+"/"+r.Name)
				}
				if request.Cursor = page.NextCursor; request.Cursor == "" {
					return paths
				}
			}
		}
		h.Equal(t, "own and shared", listed(), []string{"docs/api", "docs/manual", "tools/site"})
		h.Equal(t, "another project's", len(h.Must(t, ines, api.RepoList, api.RepoListRequest{Project: "tools"}).Repos), 0)
		h.Must(t, ines, api.RepoUnshare, api.RepoUnshareRequest{RepoRequest: site, WithProject: "docs"})
		h.Equal(t, "after declining", listed(), []string{"docs/api", "docs/manual"})

		h.Refused(t, w.admin, api.ProjectDelete, api.ProjectRequest{Project: "tools"}, conflict)
		h.Must(t, mira, api.RepoDelete, site)
		h.Must(t, mira, api.RepoDelete, site)
		second := w.repo("tools", "site")
		if second.ID == first.ID || len(h.Must(t, mira, api.RepoGet, site).Repo.SharedWith) > 0 {
			t.Fatalf("the new repository inherits from the old: %+v", second)
		}
		h.Contains(t, string(w.admin.Post("audit/search", "{}").Body), "repo/share", "repo/unshare", "repo/delete", "repo:tools/site", first.ID)
	})
}

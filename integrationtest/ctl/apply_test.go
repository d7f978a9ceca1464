package ctl_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// file writes a file in a new folder, as on another machine.
func file(t *testing.T, name, text string) string {
	path := filepath.Join(t.TempDir(), name)
	h.Check(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func siteFile(t *testing.T) string {
	text, err := os.ReadFile("testdata/site.yml")
	h.Check(t, err)
	return string(text)
}

// startSite starts a server with the users that testdata/site.yml names.
func startSite(t *testing.T, store h.Store) shell {
	s := h.Start(t, h.Options{Store: store})
	h.CreateUser(t, s.Admin(), api.NewUser{Name: "mira"})
	h.CreateUser(t, s.Admin(), api.NewUser{Name: "ida"})
	return shell{t: t, s: s}
}

// writes returns the revision, which every write raises.
func (sh shell) writes() string {
	sh.t.Helper()
	return sh.ok("events list --print latest_revision")
}

func TestApplyMakesTheServerMatch(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		sh, site := startSite(t, store), siteFile(t)
		before := sh.writes()
		plan, _ := sh.run(8, "apply --dry-run --exit-code", file(t, "a.yml", site))
		h.Contains(t, plan, "+ tenant acme\n", "+ member ida group=2026\n", "+ forward info@acme.example\n", "default_quota: 2147483648")
		h.Equal(t, "writes of a dry run", sh.writes(), before)
		sh.ok("apply", file(t, "a.yml", site))
		h.Equal(t, "the alias", h.Must(t, sh.s.Admin(), api.MailDomainGet, api.MailDomainRequest{Name: "acme-mail.example"}).Domain.AliasOf, "acme.example")
		h.Equal(t, "disabled", sh.ok("principal get old-panel --print principal.disabled"), "true")
		h.Equal(t, "the role", sh.ok("project list-roles wiki --print roles.role"), "writer")

		before = sh.writes()
		h.Equal(t, "a second run", sh.ok("apply --prune", file(t, "b.yml", site)), "")
		h.Equal(t, "writes of a second run", sh.writes(), before)
		for _, flags := range []string{"", "--all-fields"} {
			sh.ok("apply --dry-run --exit-code", file(t, "dump.yml", sh.ok("dump "+flags)))
		}

		sh.ok("group update staff --totp-required=false --description by-hand")
		edited := strings.NewReplacer("      - ida\n", "", "role: writer", "role: viewer", "protected: true", "protected: no", ", Boss@Example.net", "").Replace(site)
		h.Equal(t, "the changes", sh.ok("apply", file(t, "a.yml", edited)), `~ group staff
    totp_required: false -> true
~ role wiki group=staff
    role: writer -> viewer
~ grant wiki.edit group=staff project=wiki
    protected: true -> false
~ forward info@acme.example
    targets: [office@example.net, boss@example.net] -> [office@example.net]
- member ida group=2026`)
		h.Equal(t, "a field that the file leaves out", sh.ok("group get staff --print group.description"), "by-hand")
		sh.ok("apply --dry-run --exit-code", file(t, "a.yml", edited))

		empty := file(t, "c.yml", "name: site\ngroups: []")
		_, told := sh.run(0, "apply", empty)
		h.Contains(t, told, "no longer declares the tenant acme")
		h.Contains(t, sh.fails(2, "apply --prune", empty), "- tenant acme", "--yes")
		sh.ok("apply --prune --yes", empty)
		h.Equal(t, "what is left", sh.ok("dump"), startSite(t, h.SQLite).ok("dump"))
		h.Equal(t, "records", sh.ok("managed list --print objects"), "")
	})
}

func TestADumpRebuildsAnotherServer(t *testing.T) {
	t.Parallel()
	from, to := startSite(t, h.SQLite), startSite(t, h.SQLite)
	from.ok("apply testdata/site.yml")
	to.piping(from.ok("dump")).ok("apply -")
	h.Equal(t, "the other's dump", to.ok("dump"), from.ok("dump"))
	h.Lacks(t, from.ok("dump --tenant acme"), "mta", "2026")
}

func TestANewClientsSecretIsShownOnce(t *testing.T) {
	t.Parallel()
	sh := startSite(t, h.SQLite)
	client := func(name string) string {
		return file(t, name+".yml", "oidc_clients: [{name: "+name+", redirect_uris: 'https://app.example.org/back'}]")
	}
	h.Lacks(t, sh.ok("apply --dry-run", client("a")), "secret")
	sh.fails(2, "apply --print changes.name", client("a"))
	h.Contains(t, sh.ok("apply", client("a")), "secret (shown only once): ", "client_id: "+sh.ok("oidc client get a --print client.client_id"))
	h.Equal(t, "a second run", sh.ok("apply", client("a")), "")
	h.Contains(t, sh.ok("apply --json", client("b")), `"secret": "`)

	taken := file(t, "c.secret", "older")
	h.Contains(t, sh.fails(2, "apply --secrets-dir", filepath.Dir(taken), client("c")), "is in the way")
	sh.fails(3, "oidc client get c")
	folder := filepath.Join(t.TempDir(), "secrets")
	shown := sh.ok("apply --secrets-dir", folder, client("c"))
	secret, err := os.ReadFile(filepath.Join(folder, "c.secret"))
	h.Check(t, err)
	h.Lacks(t, shown+sh.ok("dump"), strings.TrimSpace(string(secret)))
	info, err := os.Stat(filepath.Join(folder, "c.secret"))
	h.Check(t, err)
	h.Equal(t, "its mode", info.Mode().Perm(), 0o600)
}

func TestPruningSparesWhatIsNotTheFiles(t *testing.T) {
	t.Parallel()
	sh := startSite(t, h.SQLite)
	apply := func(flags, name, text string) string { return sh.ok("apply "+flags, file(t, name, text)) }
	sh.ok("group create earlier")
	apply("", "one.yml", "groups: [earlier, shared, again, own, needed, stays]")
	apply("", "two.yml", "groups: [shared, others]\ngrants: [{group: needed, permission: wiki.edit}]")
	sh.ok("group delete again --yes")
	sh.ok("group create again")
	h.Contains(t, sh.fails(2, "apply --prune --yes", file(t, "one.yml", "groups: [stays]")), "group needed, which the grant wiki.edit group=needed of the file two needs")
	h.Contains(t, sh.fails(2, "apply --prune --yes", file(t, "one.yml", "groups: [stays, needed]\ngrants: [{group: own, permission: a.b}]")), "one.yml:2: group: names the group own")
	h.Equal(t, "pruned", apply("--prune --yes", "one.yml", "groups: [stays, needed]"), "- group own")
	h.Equal(t, "pruned by the other", apply("--prune --yes", "two.yml", "groups: [others]"), "- grant wiki.edit group=needed\n- group shared")

	h.Contains(t, sh.fails(2, "apply --prune --yes", file(t, "one.yml", "groups: [unrelated]")), "no object in common")
	apply("", "one.yml", "groups: [unrelated]")
	h.Contains(t, sh.fails(2, "apply --prune --yes", file(t, "one.yml", "groups: [unrelated]")), "no object in common")
	h.Contains(t, sh.piping("groups: [stays]").fails(2, "apply - --prune --yes"), "name: site")

	// A weaker caller's records are not an administrator's.
	id := sh.ok("group get earlier --print group.id")
	weak := sh.s.Principal("", accountserver.PermissionAccessWrite, accountserver.PermissionAccessRead)
	h.Must(t, weak, api.ManagedUpdate, api.ManagedUpdateRequest{Set: []api.ManagedObject{{File: "one", Object: "groups:" + id, Made: true}}})
	h.Equal(t, "its records", len(h.Must(t, weak, api.ManagedList, api.ManagedListRequest{}).Objects), 1)
	h.Equal(t, "pruned for another", apply("--prune --yes", "one.yml", "groups: [stays, needed]"), "")

	// Another administrator's are.
	sh.ok("principal create ci")
	sh.ok("permission grant admin --principal ci")
	ci := sh.with("ACCOUNTCTL_KEY", sh.ok("apikey create k --principal ci --print key"))
	h.Equal(t, "pruned by another administrator", ci.ok("apply --prune --yes", file(t, "one.yml", "groups: [stays]")), "- group needed")
}

func TestApplyChecksBeforeItChanges(t *testing.T) {
	t.Parallel()
	sh := startSite(t, h.SQLite)
	sh.ok("tenant create rival")
	sh.ok("group create fixed")
	sh.ok("principal create boss --tenant rival")
	sh.ok("permission grant admin --principal boss --tenant rival")
	boss := sh.with("ACCOUNTCTL_KEY", sh.ok("apikey create k --principal boss --print key"))
	before := sh.writes()
	for text, want := range map[string]string{
		"groups: [{name: a, tenant: acne}]":                                                 "tenant: there is no tenant acne",
		"oidc_clients: [{name: a, tenant: acme, redirect_uris: [nowhere]}]":                 "redirect_uris[0]: ",
		"groups: [{name: fixed, tenant: acme}]":                                             "tenant: is (none) in the group fixed, and cannot change",
		"groups: [{name: a, members: [mira, nobody]}]":                                      "there is no user nobody",
		"groups: [{name: fixed, members: [nobody]}]":                                        "cannot create the member nobody group=fixed",
		"groups: [{name: a, tenant: acme, members: [mira]}]":                                "mira is not a user of the tenant acme",
		"grants: [{principal: boss, permission: a.b, tenant: acme}]":                        "the grant a.b principal=boss tenant=acme must be within the tenant rival",
		"forwards: [{addr: a@elsewhere.example, targets: [b@example.net]}]":                 "addr: must be in a hosted mail domain",
		"mail_domains: [{name: a.example, tenant: acme, default_quota: 2G, max_quota: 1G}]": "default_quota: must not be above max_quota",
	} {
		h.Contains(t, sh.fails(2, "apply", file(t, "f.yml", "tenants: [acme]\n"+text)), "f.yml:2: "+want)
	}
	h.Contains(t, boss.fails(4, "apply", file(t, "f.yml", "groups: [ours]\ntenants: [acme]")), "f.yml:2: cannot create the tenant acme")
	h.Equal(t, "writes", sh.writes(), before)

	boss.ok("apply", file(t, "f.yml", "groups: [ours, more]"))
	h.Equal(t, "pruned in a tenant", boss.ok("apply --prune --yes", file(t, "f.yml", "groups: [ours]")), "- group more")
	h.Equal(t, "the server's records", sh.ok("managed list --print objects"), "")

	// What was made before a late refusal is known as the file's.
	stdout, stderr := sh.run(5, "apply", file(t, "loop.yml", "forwards:\n- {addr: a@example.org, targets: b@example.org}\n- {addr: b@example.org, targets: a@example.org}"))
	h.Contains(t, stdout+stderr, "+ forward a@example.org", "loop.yml:3: cannot create the forward b@example.org", "1 created")
	h.Equal(t, "pruned", sh.ok("apply --prune --yes", file(t, "loop.yml", "forwards: []")), "- forward a@example.org")
}

func TestApplyBesideProvisioning(t *testing.T) {
	t.Parallel()
	sh := startSite(t, h.SQLite)
	for name, text := range map[string]string{"sales": "Sales, EMEA", "spaced": " Zoe\u0308, 007 ", "quoted": "“Crew”", "void": "null"} {
		h.Must(t, sh.s.Admin(), api.GroupCreate, api.GroupCreateRequest{Name: name, DisplayName: text, ExternalID: text})
	}
	for _, name := range []string{"mira", "ida"} {
		h.Must(t, sh.s.Admin(), api.GroupAddMember, api.GroupMemberRequest{Group: "sales", Username: name})
	}
	_, err := sh.s.OpenSQL().Exec("UPDATE group_members SET source = 'corp' WHERE username = 'mira'")
	h.Check(t, err)
	dump := sh.ok("dump groups")
	h.Lacks(t, dump, "mira")
	h.Equal(t, "the changes of a dump", sh.ok("apply", file(t, "dump.yml", dump)), "")

	declared := file(t, "f.yml", "groups: [{name: sales, members: [ida, mira]}]")
	h.Equal(t, "declaring what claims made", sh.ok("apply", declared), "+ member mira group=sales")
	h.Equal(t, "a second run", sh.ok("apply", declared), "")
}

func TestAnUpdateHidesNoConflict(t *testing.T) {
	t.Parallel()
	sh := startSite(t, h.SQLite)
	sh.ok("apply", file(t, "f.yml", `
tenants: [acme]
groups: [{name: first, gid: 20000}]
mail_domains: [{name: a.example, max_aliases: 1}]
forwards: [{addr: one@a.example, targets: x@example.net}]`))
	before := sh.writes()
	const second = "forwards: [{addr: two@a.example, targets: x@example.net}]\n"
	for text, want := range map[string]string{
		"groups: [{name: b, tenant: acme, gid: 20000}]\ntenants: [{name: acme, description: new}]": "gid: is taken",
		second + "mail_domains: [{name: a.example, description: new}]":                             "the forward two@a.example",
	} {
		h.Contains(t, sh.fails(5, "apply", file(t, "g.yml", text)), "g.yml:1: ", want)
	}
	h.Equal(t, "writes", sh.writes(), before)
	sh.ok("apply", file(t, "g.yml", second+"mail_domains: [{name: a.example, max_aliases: 2}]"))
}

package ctl_test

import (
	"fmt"
	"strings"
	"testing"

	"gopkg.in/yaml.v3"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestNamesTargetsAndOutput(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{Config: fmt.Sprintf("acme: {directory_url: %q}", h.Prepare(t, h.Options{}).URL)})
	admin := shell{t: t, s: s}
	admin.ok("user create mira --site blog --resources type=email,name=mira@example.org,quota_limit=1G")
	admin.ok("user create ida --mailbox ida@example.org --lang no --attributes plan=gold")
	admin.ok("principal create mta")

	t.Run("names", func(t *testing.T) {
		sh := shell{t: t, s: s}
		h.Equal(t, "the quota", sh.ok("resource get Mira@Example.org --print resource.email.quota_limit"), "1073741824")
		h.Equal(t, "the quota", sh.ok("resource update mira@example.org --email-quota-limit 1.5G --print resource.email.quota_limit"), "1610612736")
		h.Contains(t, sh.fails(2, "resource update mira@example.org --email-quota-limit 1.5"), "a size such as")
		h.Contains(t, sh.fails(2, "resource update mira@example.org --quota-limit 1G"), "did you mean --email-quota-limit")
		h.Contains(t, sh.fails(2, "resource update mira@example.org quota_limit=1G"), "with a flag")

		sh.ok("resource email add-alias mira@example.org info@example.org")
		h.Equal(t, "an alias's mailbox", sh.ok("resource get info@example.org --print resource.name"), "mira@example.org")
		h.Contains(t, sh.fails(2, "resource delete info@example.org --yes"), "only an alias of mira@example.org")
		sh.fails(3, "resource delete mira@* --yes")
		sh.fails(3, "resource get nobody@example.org")

		sh.ok("resource create mira type=db,name=blog,parent_id=blog")
		h.Contains(t, sh.fails(2, "resource delete blog --yes"), "names 2 resources", "TYPE:NAME")
		h.Equal(t, "the parent", sh.ok("resource get db:blog --print resource.parent_id"), sh.ok("resource get web:blog --print resource.id"))
		owner := sh.with("ACCOUNTCTL_KEY", s.Ticket("mira"))
		h.Equal(t, "one's own", owner.ok("resource get mira@example.org --print owner"), "mira")
		h.Lacks(t, owner.fails(4, "resource get ida@example.org"), "ida ")

		sh.ok("apikey create relay --principal mta")
		sh.ok("apikey create laptop --username mira")
		sh.ok("apikey create laptop --username ida")
		h.Contains(t, sh.fails(2, "apikey revoke relay laptop --yes"), "names 2 apikeys", "mira", "ida")
		sh.ok("apikey revoke relay --yes")
		h.Equal(t, "keys left", sh.ok("apikey list --principal mta --print apikeys"), "")

		sh.ok("ssh server create db db.example.org")
		sh.ok("ssh server-group create all --server-ids db")
		sh.ok("ssh profile create dba dba --server-group-id all")
		sh.ok("ssh profile delete dba --yes")
		h.Equal(t, "the port", sh.ok("ssh server update db --port 2222 --print server.port"), "2222")

		sh.ok("pki ca create people --valid-seconds 90d")
		sh.ok("pki certificate issue people db.example.org --valid-seconds 8h")
		h.Equal(t, "the status", sh.ok("pki certificate revoke db.example.org --yes --print certificate.status"), "revoked")
	})

	t.Run("lists", func(t *testing.T) {
		sh := shell{t: t, s: s}
		h.Equal(t, "user list", sh.ok("user list"), sh.ok("user search"))
		h.Equal(t, "a pattern", sh.ok("user list mi* --print users.name"), "mira")
		sh.ok("cert list mira")
		h.Equal(t, "a user's keys", sh.ok("apikey list ida --print apikeys.username"), "ida")
	})

	t.Run("several targets", func(t *testing.T) {
		sh := shell{t: t, s: s}
		stdout, stderr := sh.run(3, "user disable mira nobody ida --idempotency-key once")
		h.Contains(t, stdout, "mira  inactive", "ida   inactive")
		h.Contains(t, stderr, "nobody: not_found")
		h.Equal(t, "statuses", sh.ok("user enable mira ida mira --print user.status"), "active\nactive")
		h.Equal(t, "JSON", strings.HasPrefix(sh.ok("user get mira ida --json"), "[\n"), true)
		sh.ok("group create staff")
		sh.ok("group add-member staff mira ida")
		h.Equal(t, "members", sh.ok("group list-members staff --print members.username"), "ida\nmira")
		h.Contains(t, sh.fails(2, "user delete mira ida"), "user delete mira ida", "--yes")
		for _, line := range []string{"user create eve hunter2", "user reset-password mira hunter2", "tenant create acme hunter2", "resource move blog 1 hunter2"} {
			refusal := sh.fails(2, line)
			h.Contains(t, refusal, "too many arguments")
			h.Lacks(t, refusal, "hunter2")
		}
	})

	t.Run("output", func(t *testing.T) {
		sh := shell{t: t, s: s}
		h.Equal(t, "columns", sh.ok("user list --columns NAME,attributes.plan"), "NAME  ATTRIBUTES.PLAN\nida   gold\nmira  -")
		h.Equal(t, "one row", sh.ok("user get ida --columns name,resources.name"), "NAME  RESOURCES.NAME\nida   ida@example.org")
		var read struct{ User struct{ Name, Lang string } }
		text := sh.ok("user get ida -o yaml")
		h.Check(t, yaml.Unmarshal([]byte(text), &read))
		h.Equal(t, "YAML", fmt.Sprint(read), "{{ida no}}")
		h.Contains(t, text, `lang: "no"`)

		h.Contains(t, sh.fails(2, "apikey create k --principal mta --print secret"), `no field "secret"`, "id, key, apikey")
		sh.fails(2, "apikey create k --principal mta --columns id")
		sh.fails(2, "apikey create k --principal mta -o xml")
		sh.fails(2, "call apikey/create --print secret", `{"name": "k", "principal": "mta"}`)
		h.Equal(t, "keys made", len(h.Must(t, s.Admin(), api.APIKeyList, api.APIKeyListRequest{Principal: "mta"}).APIKeys), 0)
		h.Contains(t, sh.fails(2, "user list --columns nmae"), "display_name")
		h.Contains(t, sh.ok("--help"), "People:\n", "Mail and hosting:\n")
	})
}

package ctl_test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestEverydayCommands(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{Config: `shards: {available: {email: ["1"]}, allowed: {email: ["1", "2"]}}`})
	sh := shell{t: t, s: s}

	_, note := sh.run(0, "user create mira --dry-run")
	h.Contains(t, note, "dry run")
	h.Contains(t, sh.fails(3, "user get mira"), "not_found")
	password := sh.ok("user create mira --mailbox mira@example.org --resources type=web,name=blog --generate-password --expires-at +30d --attributes plan=gold --print password")
	sh.piping(password + "\n").ok("auth check mira")
	sh.piping("wrong\n").fails(7, "auth check mira")
	sh.piping(h.Password).ok("user create ida --password-file - --comment", "by phone")
	h.Must(t, s.Admin(), api.AuthCheck, api.AuthCheckRequest{Username: "ida", Password: h.Password})
	h.Contains(t, sh.ok("audit search --username ida --since -1h"), "ACTOR", "user/create", "by phone")

	id := sh.ok("resource search --addr mira@example.org --print resources.id")
	sh.ok("resource move " + id + " --shard 2")
	sh.ok("resource email add_alias " + id + " info@example.org")
	h.Contains(t, sh.ok("resource get --resource_id "+id), "email.aliases:", "info@example.org", "owner:")
	sh.ok("user update mira --expires-at null --attributes plan- --attributes seat=4 --roles a,b")
	mira := h.GetUser(t, s.Admin(), "mira")
	h.Equal(t, "mira", fmt.Sprint(mira.ExpiresAt.IsZero(), mira.Attributes, mira.Roles), "true map[seat:4] [a b]")
	h.Contains(t, sh.ok("user get mira"), "attributes.seat:", "resources:\nID", "mira@example.org  active  2")
	h.Equal(t, "a table", sh.ok("user search --pattern ida"), fmt.Sprintf("NAME  STATUS  UID\nida   active  %d", h.GetUser(t, s.Admin(), "ida").UID))
	sh.fails(5, "user update mira --lang de --if-version 1")

	// Another program may have stored what the server would refuse.
	_, err := s.OpenSQL().Exec("UPDATE users SET display_name = ? WHERE name = 'ida'", "\x1b[2J\u009b")
	h.Check(t, err)
	for _, form := range []string{"", "--json", "--print users.display_name"} {
		shown := sh.ok("user search " + form)
		h.Contains(t, shown, "[2J")
		h.Lacks(t, shown, "\x1b", "\u009b")
	}

	h.Contains(t, sh.fails(2, "user create No! --lang 12345678901"), "--name: ", "--lang: ")
	h.Contains(t, sh.fails(5, "user create mira --json"), `{"error":{"code":"conflict"`)
	h.Contains(t, sh.fails(2, "user gte mira --lang de"), "did you mean get")
	sh.fails(2, "usr get mira")
	refused := sh.fails(2, "user create eve --password=hunter2") + sh.fails(2, "call user/create", `{"password": "hunter2"}`)
	h.Contains(t, refused, "--password-file", "@FILE")
	h.Lacks(t, refused, "hunter2")

	h.Contains(t, sh.ok("call user/get", `{"username": "mira"}`), `"name": "mira"`)
	sh.piping(`{"user": {"name": "eve"}, "password": "amber lantern 71"}`).ok("call /api/user/create --comment raw")
	h.Contains(t, sh.piping("y\n").fails(2, "user delete eve"), "--yes")
	h.Contains(t, sh.fails(2, "call user//delete/", `{"username": "eve"}`), "--yes")
	sh.ok("user delete eve --dry-run")
	sh.ok("user delete eve --yes")
	sh.fails(3, "user get eve")

	h.Contains(t, sh.ok("__complete user search --status", ""), "unverified")
	h.Contains(t, sh.ok("__complete resource set-status "+id, ""), "readonly")
	h.Contains(t, sh.ok("__complete call", ""), "user/get")
	h.Contains(t, sh.ok("completion bash"), "__start_accountctl")
}

func TestAnExportIsPipedIntoAnImport(t *testing.T) {
	t.Parallel()
	from, to := shell{t: t, s: h.Start(t, h.Options{})}, shell{t: t, s: h.Start(t, h.Options{})}
	from.ok("user create mira")
	h.Contains(t, to.piping(from.ok("export")).ok("import -"), "1 rows of jsonl: 1 created")
	h.Contains(t, to.fails(2, "import -"), "standard input: it holds no users")
	h.Contains(t, to.fails(2, "import - --format bridge"), "reads a folder")
}

func TestListsFollowTheirPages(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{})
	sh := shell{t: t, s: s}
	for _, name := range []string{"mira", "ida"} {
		user := api.NewUser{Name: name}
		for i := range 510 {
			user.Resources = append(user.Resources, api.NewResource{Type: "web", Name: fmt.Sprint(name, i)})
		}
		h.CreateUser(t, s.Admin(), user)
	}
	h.Equal(t, "lines", strings.Count(sh.ok("resource search"), "\n"), 1020)
	some := sh.ok("resource search --limit 1003 --json")
	h.Equal(t, "items", strings.Count(some, `"owner"`), 1003)
	h.Contains(t, some, "next_cursor")
}

func TestFollowingEvents(t *testing.T) {
	t.Parallel()
	s := h.Start(t, h.Options{})
	sh := shell{t: t, s: s}
	sh.ok("user create early")
	h.Contains(t, sh.ok("events"), "user.create", "early")
	h.Contains(t, sh.ok("events list --types user.create"), "REVISION", "early")
	h.Contains(t, sh.fails(5, "events --follow --epoch another"), "start again")

	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	var stdout, stderr screen
	code := make(chan int, 1)
	go func() {
		code <- sh.start(ctx, &stdout, &stderr, "events", "-f", "--from-now", "--types=user.create", "--json")
	}()
	stderr.await(t, "Waiting")
	sh.ok("user create mira")
	sh.ok("user disable mira")
	stdout.await(t, "mira")
	s.Stop()
	stderr.await(t, "Trying again")
	s.Restart()
	sh.ok("user create ida")
	stdout.await(t, "ida")
	interrupt()
	h.Equal(t, "exit code", <-code, 130)
	h.Equal(t, "lines", strings.Count(stdout.String(), `{"epoch":`), 2)
}

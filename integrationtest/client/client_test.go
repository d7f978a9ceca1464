package client_test

import (
	"crypto/tls"
	"errors"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"accountserver"
	"accountserver/api"
	"accountserver/client"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func caFile(s *h.Server) string { return filepath.Join(s.DataDir, "tls", "ca.pem") }

func connect(t *testing.T, s *h.Server, before ...string) *client.Client {
	c, err := client.New(client.Config{URLs: append(before, s.URL), Token: s.AdminKey() + "\n", CAFile: caFile(s)})
	h.Check(t, err)
	t.Cleanup(c.Close)
	return c
}

func newUser(name string) api.UserCreateRequest {
	return api.UserCreateRequest{User: api.NewUser{Name: name}}
}

// losing drops the first reply, after the server has acted.
type losing struct {
	http.RoundTripper
	lost atomic.Bool
}

func (l *losing) RoundTrip(r *http.Request) (*http.Response, error) {
	response, err := l.RoundTripper.RoundTrip(r)
	if err == nil && !l.lost.Swap(true) {
		response.Body.Close()
		return nil, io.ErrUnexpectedEOF
	}
	return response, err
}

func TestCalls(t *testing.T) {
	t.Parallel()
	s, ctx := h.Start(t, h.Options{}), t.Context()
	down := servers.NewProxy(t, s.Addr)
	down.Cut()
	c := connect(t, s, "https://"+down.Addr)
	mira := api.UserRequest{Username: "mira"}

	_, err := client.Do(ctx, c, api.UserCreate, newUser("mira"), client.DryRun())
	h.Check(t, err)
	_, err = client.Do(ctx, c, api.UserGet, mira)
	h.Equal(t, "a dry run makes nobody", errors.Is(err, accountserver.CodeNotFound), true)
	_, err = client.Do(ctx, c, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: "no good"}, Password: "x"})
	h.IsError(t, err, accountserver.CodeInvalid, "user.name", "password")

	expiring := newUser("mira")
	expiring.User.ExpiresAt = time.Now().Add(time.Hour)
	made, err := client.Do(ctx, c, api.UserCreate, expiring, client.Comment("welcome"), client.IdempotencyKey("one"))
	h.Check(t, err)
	again, err := client.Do(ctx, connect(t, s), api.UserCreate, expiring, client.Comment("welcome"), client.IdempotencyKey("one"))
	h.Check(t, err)
	h.Equal(t, "the same user", again.User.ID, made.User.ID)
	h.Contains(t, s.Dump(), "welcome")

	never := api.UserUpdateRequest{Username: "mira", ExpiresAt: new(time.Time)}
	_, err = client.Do(ctx, c, api.UserUpdate, never, client.IfVersion(made.User.Version+1))
	h.IsError(t, err, accountserver.CodeConflict)
	_, err = client.Do(ctx, c, api.UserUpdate, never, client.IfVersion(made.User.Version))
	h.Check(t, err)
	got, err := client.Do(ctx, connect(t, s), api.UserGet, mira, client.MinRevision(c.Revision()))
	h.Check(t, err)
	h.Equal(t, "expiry", got.User.ExpiresAt, time.Time{})
	_, err = client.Do(ctx, c.WithToken(s.Ticket("mira")), api.UserDelete, mira)
	h.IsError(t, err, accountserver.CodeForbidden)

	lossy, err := client.New(client.Config{URLs: []string{s.URL}, Token: s.AdminKey(), Transport: &losing{RoundTripper: s.Admin().Client.Transport}})
	h.Check(t, err)
	for _, name := range []string{"ida", "tomas"} {
		_, err = client.Do(ctx, lossy, api.UserCreate, newUser(name))
		h.Check(t, err)
	}

	byTwo := api.UserSearchRequest{Page: api.Page{Limit: 2}}
	users := client.Items[accountserver.User](ctx, c, api.UserSearch, byTwo)
	for range 2 {
		var names []string
		for user, err := range users {
			h.Check(t, err)
			names = append(names, user.Name)
		}
		h.Equal(t, "users", names, []string{"ida", "mira", "tomas"})
	}
	var failures []string
	for _, err := range client.Items[api.Event](ctx, c, api.UserSearch, byTwo) {
		failures = append(failures, err.Error())
	}
	h.Equal(t, "the wrong type of item", failures, []string{"user/search does not list api.Event"})

	trusting, err := client.New(client.Config{URLs: []string{s.URL}, CAFile: servers.NewCA(t).File})
	h.Check(t, err)
	_, err = client.Do(ctx, trusting, api.UserGet, mira)
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	h.Equal(t, "an unknown CA is refused", untrusted, true)
}

const outsideMain = `package main

import (
	"context"
	"fmt"
	"os"

	"accountserver/api"
	"accountserver/client"
)

func main() {
	c, err := client.New(client.Config{URLs: os.Args[1:2], CAFile: os.Args[2], Token: os.Getenv("KEY")})
	if err != nil {
		panic(err)
	}
	made, err := client.Do(context.Background(), c, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: "Mira"}})
	fmt.Println(made.User.Name, err)
}
`

func TestAModuleOutsideTheCheckout(t *testing.T) {
	t.Parallel()
	s, dir := h.Start(t, h.Options{}), t.TempDir()
	goMod := "module panel\n\ngo 1.26.0\n\nrequire accountserver v0.0.0\n\nreplace accountserver => " + strconv.Quote(h.Root()) + "\n"
	h.Check(t, os.WriteFile(filepath.Join(dir, "go.mod"), []byte(goMod), 0o600))
	h.Check(t, os.WriteFile(filepath.Join(dir, "main.go"), []byte(outsideMain), 0o600))
	run := func(args ...string) string {
		cmd := exec.CommandContext(t.Context(), "go", args...)
		cmd.Dir, cmd.Env = dir, append(os.Environ(), "CGO_ENABLED=0", "GOPROXY=off", "GOWORK=off", "GOFLAGS=", "KEY="+s.AdminKey())
		output, err := cmd.CombinedOutput()
		if err != nil {
			t.Fatalf("go %v: %v\n%s", args, err, output)
		}
		return string(output)
	}
	h.Equal(t, "output", run("run", ".", s.URL, caFile(s)), "mira <nil>\n")
	h.Equal(t, "what it links beyond the standard library",
		run("list", "-deps", "-f", `{{if or (not .Standard) (eq .ImportPath "database/sql")}}{{.ImportPath}}{{end}}`, "."),
		"accountserver\naccountserver/api\naccountserver/client\npanel\n")
}

//go:build !short

package client_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"accountserver/integrationtest/harness"
)

const outsideProgram = `package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"strings"

	"accountserver/api"
	"accountserver/client"
)

func main() {
	key, err := os.ReadFile(os.Args[2] + "/admin.key")
	if err != nil {
		log.Fatal(err)
	}
	c, err := client.New(client.Config{URLs: os.Args[1:2], CAFile: os.Args[2] + "/tls/ca.pem", Token: strings.TrimSpace(string(key))})
	if err != nil {
		log.Fatal(err)
	}
	made, err := client.Do(context.Background(), c, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: "mira"}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Print(made.User.ID)
}
`

// It follows the page's commands, with a local repository standing in for the page's host.
func TestAProgramTakesTheClientFromAGitHost(t *testing.T) {
	t.Parallel()
	page, err := os.ReadFile(filepath.Join(harness.Root(), "docs/reference/client.md"))
	harness.Check(t, err)
	commands := regexp.MustCompile(`(?m)^    export GOPRIVATE=.*\n.*\.git@(\S+)\n(?:    .*\n)+`).FindStringSubmatch(string(page))
	if commands == nil {
		t.Fatal("the page lacks the commands")
	}
	host, program := t.TempDir(), t.TempDir()
	settings := strings.Split(run(t, program, nil, "go", "env", "GOMODCACHE", "GOPROXY"), "\n")
	env := []string{
		// Git takes every https address for a folder under host.
		"GIT_CONFIG_GLOBAL=" + os.DevNull, "GIT_ALLOW_PROTOCOL=file:https", "GIT_CONFIG_COUNT=1",
		"GIT_CONFIG_KEY_0=url.file://" + host + "/.insteadOf", "GIT_CONFIG_VALUE_0=https://",
		// The made-up module stays out of the machine's module cache, which still serves the others.
		"GOMODCACHE=" + t.TempDir(), "GOFLAGS=-modcacherw", "GOSUMDB=off", "GOPROXY=file://" + settings[0] + "/cache/download," + settings[1],
	}
	// The repository is made from the files, since this checkout may have no history.
	repository := filepath.Join(host, "git.example.org", "acme", "accountserver.git")
	run(t, host, env, "git", "init", "-q", "--bare", repository)
	inRepository := append([]string{"GIT_DIR=" + repository, "GIT_WORK_TREE=" + harness.Root()}, env...)
	run(t, harness.Root(), inRepository, "sh", "-ec",
		"git add -A; git -c user.name=test -c user.email=test@example.org commit -qm Release; git tag "+commands[1])
	commit := strings.TrimSpace(run(t, host, inRepository, "git", "rev-parse", "--short", "HEAD"))

	harness.Check(t, os.WriteFile(filepath.Join(program, "main.go"), []byte(outsideProgram), 0o600))
	run(t, program, env, "go", "mod", "init", "panel")
	for _, version := range []string{commit, commands[1]} {
		run(t, program, env, "sh", "-ec", strings.ReplaceAll(commands[0], "@"+commands[1], "@"+version)+"go build -o panel")
	}
	built := run(t, program, env, "go", "version", "-m", "panel")
	harness.Contains(t, built, "git.example.org/acme/accountserver.git\t"+commands[1])
	harness.Equal(t, "modules that the program links", strings.Count(built, "\tdep\t"), 1)

	s := harness.Start(t, harness.Options{})
	printed := run(t, program, nil, "./panel", s.URL, s.DataDir)
	harness.Equal(t, "the new user's id", printed, harness.GetUser(t, s.Admin(), "mira").ID)
}

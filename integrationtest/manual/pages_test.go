//go:build !short

package manual_test

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

const defaultAddr = "127.0.0.1:4040"

var (
	shellBlock         = regexp.MustCompile("(?s)```sh\n(.*?)```")
	codeBlock          = regexp.MustCompile("(?s)```.*?```")
	strayCommand       = regexp.MustCompile(`(?m)^\s*(\$ )?(accountctl|accountserver|curl) [a-z-].*`)
	sendsMail          = regexp.MustCompile(`accountctl (bulk|user) invite`)
	needsStoppedDaemon = regexp.MustCompile(`accountserver (restore|copy-database)`)
)

func read(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(harness.Root(), name))
	harness.Check(t, err)
	return string(text)
}

func pages(t *testing.T) []string {
	names := []string{"README.md", "API.md"}
	for _, pattern := range []string{"docs/*.md", "docs/*/*.md"} {
		found, err := fs.Glob(os.DirFS(harness.Root()), pattern)
		harness.Check(t, err)
		names = append(names, found...)
	}
	return names
}

// blocks returns a page's sh blocks, aimed at the server s.
func blocks(t *testing.T, page string, s *harness.Server) (scripts []string) {
	for _, block := range shellBlock.FindAllStringSubmatch(read(t, page), -1) {
		scripts = append(scripts, strings.ReplaceAll(block[1], defaultAddr, s.Addr))
	}
	return scripts
}

// environment stands in for the default address, which a test cannot have.
func environment(s *harness.Server, bin string) []string {
	return []string{
		"PATH=" + bin + ":" + os.Getenv("PATH"), "no_proxy=127.0.0.1", "ACCOUNTCTL_URL=" + s.URL,
		"ACCOUNTCTL_CA=" + filepath.Join(s.DataDir, "tls", "ca.pem"), "ACCOUNTCTL_KEY_FILE=" + filepath.Join(s.DataDir, "admin.key"),
	}
}

func binaries(t *testing.T) string {
	harness.Binary(t, "accountctl")
	return filepath.Dir(harness.Binary(t, "accountserver"))
}

// TestEveryPagesCommandsRun gives each page a new server with the example
// configuration, and a folder with data and the files that pages name in it.
func TestEveryPagesCommandsRun(t *testing.T) {
	t.Parallel()
	bin := binaries(t)
	for _, page := range pages(t) {
		if !shellBlock.MatchString(read(t, page)) {
			continue
		}
		t.Run(page, func(t *testing.T) {
			t.Parallel()
			s := harness.Prepare(t, harness.Options{})
			config := read(t, "config.example.yml")
			if sendsMail.MatchString(read(t, page)) {
				config += servers.StartSMTP(t, servers.SMTPOptions{TLS: "none"}).Config() + "mail: {links: {invitation: 'https://example.org/join?token={token}'}}\n"
			}
			s.WriteFile("config.yml", config)
			s.WriteFile("users.csv", read(t, "integrationtest/transfer/testdata/users.csv"))
			script := "cd " + s.Dir + "\n"
			for i, block := range blocks(t, page, s) {
				if strings.Contains(block, "mysql.yml") {
					s.WriteFile("mysql.yml", harness.MariaDB.Config(t))
				}
				if needsStoppedDaemon.MatchString(block) {
					script += "stop-daemon\n"
				}
				name := fmt.Sprintf("block%d.sh", i)
				s.WriteFile(name, block)
				script += "exec sh -ex " + name + "\n"
			}
			s.WriteFile("run.txtar", script)
			s.StartBinary()
			testscript.Run(t, testscript.Params{
				Files: []string{filepath.Join(s.Dir, "run.txtar")},
				Cmds: map[string]func(*testscript.TestScript, bool, []string){
					"stop-daemon": func(*testscript.TestScript, bool, []string) { s.Stop() },
				},
				Setup: func(env *testscript.Env) error {
					env.Vars = append(env.Vars, environment(s, bin)...)
					return nil
				},
			})
		})
	}
}

func TestNoCommandStandsOutsideABlockThatIsRun(t *testing.T) {
	for _, page := range pages(t) {
		for _, command := range strayCommand.FindAllString(shellBlock.ReplaceAllString(read(t, page), ""), -1) {
			t.Errorf("%s: put this in an sh block: %s", page, strings.TrimSpace(command))
		}
	}
}

//go:build !short

package manual_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"accountserver/integrationtest/harness"
)

func TestTheVersionRisesWithEachCommit(t *testing.T) {
	t.Parallel()
	if version := read(t, "VERSION"); !regexp.MustCompile(`^[01]\.\d+\.\d+(-(alpha|beta|rc)\d+)?\n$`).MatchString(version) {
		t.Errorf("VERSION holds %q, which Go would not take as a tag", version)
	}
	dir := t.TempDir()
	harness.Check(t, os.Mkdir(filepath.Join(dir, "scripts"), 0o700))
	harness.Check(t, os.WriteFile(filepath.Join(dir, "scripts", "version.sh"), []byte(read(t, "scripts/version.sh")), 0o700))
	after := func(commands string) string {
		const commit = "commit() { git add -A; git -c user.name=test -c user.email=test@example.org commit -q --allow-empty -m change; }\n"
		return strings.TrimSpace(run(t, dir, []string{"GIT_CONFIG_GLOBAL=" + os.DevNull}, "sh", "-ec", commit+commands+"\nsh scripts/version.sh"))
	}
	harness.Equal(t, "without a repository", after("echo 0.9.0 >VERSION"), "0.9.0")
	harness.Equal(t, "a release", after("git init -q; commit"), "0.9.0")

	versions := []string{"0~79667f9", "0.9.0", after("echo '#' >>scripts/version.sh")}
	for range 11 {
		versions = append(versions, after("commit"))
	}
	harness.Contains(t, versions[len(versions)-1], "0.9.0+11.g")
	versions = append(versions, after("echo 0.10.0 >VERSION; commit"))
	for i, version := range versions[1:] {
		run(t, dir, nil, "sh", "-c", `dpkg --compare-versions "$0" lt "$1" || ! echo "$1 does not upgrade $0"`, versions[i], version)
	}
	harness.Equal(t, "an archive inside another repository", after("commit; mkdir inner; cp -R VERSION scripts inner; cd inner"), "0.10.0")
}

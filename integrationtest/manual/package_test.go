//go:build !short

package manual_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"accountserver/integrationtest/harness"
)

var programs = []string{"accountctl", "accountserver", "user-meta-server"}

func TestThePackageAndTheArchive(t *testing.T) {
	t.Parallel()
	const version = "1.2.3-rc1"
	dir := t.TempDir()
	run(t, harness.Root(), nil, "make", "dist", "VERSION="+version, "ARCHS="+runtime.GOARCH, "DIST="+dir)
	deb, archive := "accountserver_1.2.3~rc1_"+runtime.GOARCH+".deb", "accountserver_"+version+"_linux_"+runtime.GOARCH+".tar.gz"
	run(t, dir, nil, "dpkg-deb", "--extract", deb, "unpacked")
	harness.Contains(t, run(t, dir, nil, "dpkg-deb", "--info", deb, "postinst"), "adduser")
	harness.Contains(t, run(t, dir, nil, "cat", "unpacked/lib/systemd/system/accountserver.service"), "User=accountserver")
	usr := filepath.Join(dir, "unpacked", "usr")
	checkShare(t, usr)

	run(t, dir, nil, "sh", "-ec", "mkdir archive; tar -C archive -xzf "+archive)
	harness.Equal(t, "the archive", strings.Fields(run(t, dir, nil, "ls", "-A", "archive")), slices.Insert(slices.Clone(programs), 2, "lib", "share"))
	run(t, dir, nil, "diff", "-r", "archive/share", "unpacked/usr/share")

	bin := filepath.Join(usr, "bin")
	for _, program := range programs {
		harness.Contains(t, run(t, dir, nil, filepath.Join(bin, program), "--version"), version)
	}
	s := followReadme(t, bin, run(t, dir, nil, "cat", "unpacked/etc/accountserver/config.yml"))
	harness.Contains(t, string(s.Admin().Get("/metrics").Body), `accountserver_build_info{version="`+version+`"} 1`)
}

// checkShare checks the files that are installed beside the programs under a prefix.
func checkShare(t *testing.T, prefix string) {
	t.Helper()
	share := filepath.Join(prefix, "share")
	for _, link := range brokenLinks(t, os.DirFS(filepath.Join(share, "doc", "accountserver")), append(pages(t), "CONTRIBUTING.md")) {
		t.Errorf("broken link in the installed %s", link)
	}

	examples, err := fs.Glob(os.DirFS(harness.Root()), "packaging/*/*")
	harness.Check(t, err)
	for _, example := range append(examples, "alerts.yml", "dashboard.json", "indexes.ldif", "mail-templates/reset_password.txt") {
		_, err := os.Stat(filepath.Join(share, "accountserver", strings.TrimPrefix(example, "packaging/")))
		if err != nil && !strings.HasPrefix(example, "packaging/debian/") {
			t.Error(err)
		}
	}

	for _, program := range programs {
		harness.Contains(t, run(t, share, nil, "zcat", "man/man1/"+program+".1.gz"), ".SH OPTIONS", "--config")
		for _, script := range []string{"bash-completion/completions/" + program, "zsh/vendor-completions/_" + program, "fish/vendor_completions.d/" + program + ".fish"} {
			harness.Contains(t, run(t, share, nil, "cat", script), "__complete")
		}
		// The scripts ask the program itself.
		harness.Contains(t, run(t, prefix, nil, "bin/"+program, "__complete", "--conf"), "--config")
	}
	harness.Contains(t, run(t, share, nil, "zcat", "man/man1/accountctl-events-list.1.gz"), "One that ends in * stands for all that begin so, as in resource.*", `\fB--after\fP=N`)
	harness.Contains(t, run(t, share, nil, "zcat", "man/man1/accountserver-backup.1.gz"), "--data-dir")

	notices := run(t, share, nil, "cat", "doc/accountserver/THIRD-PARTY-NOTICES.txt")
	harness.Contains(t, notices, "The Go standard library", "Apache License", "Mozilla Public License")
	for line := range strings.Lines(run(t, prefix, nil, "go", "version", "-m", "bin")) {
		if words := strings.Fields(line); len(words) > 2 && words[0] == "dep" && !strings.Contains(notices, " "+words[1]+" "+words[2]+": ") {
			t.Errorf("the notices lack %s", words[1])
		}
	}
}

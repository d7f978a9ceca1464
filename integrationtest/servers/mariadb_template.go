package servers

import (
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"

	"accountserver/internal/atomicfile"
)

// startMariaDBFromTemplate starts on a copy of a cached data folder, which
// takes a tenth of the time of setting up a new one.
func startMariaDBFromTemplate(dir string, options []string) (*MariaDB, error) {
	template, err := mariaDBTemplate()
	if err != nil {
		return nil, err
	}
	if err := os.CopyFS(filepath.Join(dir, "data"), os.DirFS(template)); err != nil {
		return nil, fmt.Errorf("copy MariaDB's data folder: %w", err)
	}
	return startMariaDB(dir, options)
}

// mariaDBTemplate returns the data folder of a cleanly stopped, empty server.
var mariaDBTemplate = sync.OnceValues(func() (string, error) {
	version, err := mariaDBVersion()
	if err != nil {
		return "", err
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	key := sha256.Sum256([]byte(version + script(mariaDBScript)))
	template := filepath.Join(cache, "accountserver-tests", fmt.Sprintf("mariadb-%x", key[:8]))
	if err := os.MkdirAll(filepath.Dir(template), 0o700); err != nil {
		return "", err
	}
	unlock, err := atomicfile.Lock(template + ".lock")
	if err != nil {
		return "", err
	}
	defer unlock()
	if _, err := os.Stat(template); err == nil {
		return template, nil
	}
	return template, makeMariaDBTemplate(template)
})

// makeMariaDBTemplate works beside the template and renames, so that an
// interrupted run leaves no half-made one.
func makeMariaDBTemplate(template string) error {
	dir, err := os.MkdirTemp(filepath.Dir(template), "unfinished-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	m, err := startMariaDB(dir, nil)
	if err != nil {
		return err
	}
	m.Stop()
	if code := m.Wait(); code != 0 {
		return fmt.Errorf("stop MariaDB: exit code %d\nits output ends:\n%s", code, m.output.tail())
	}
	return os.Rename(filepath.Join(dir, "data"), template)
}

func mariaDBVersion() (string, error) {
	program, err := exec.LookPath("mariadbd")
	if err != nil {
		program = "/usr/sbin/mariadbd" // Only root has this folder in PATH.
	}
	program = ByVendor(program, mysqlProgram)
	version, err := exec.Command(program, "--no-defaults", "--version").Output()
	if err != nil {
		return "", fmt.Errorf(`run %s ("make test" installs MariaDB, "make test-short" does without): %w`, program, err)
	}
	return string(version), nil
}

package validators

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"path"
	"strings"
)

const (
	// DefaultFirstGID is above the ids that systemd and 16-bit programs keep, and
	// below those that shadow gives to containers.
	DefaultFirstGID = 70000
	// MaxGID is the last before the one that means "no group" to the kernel.
	MaxGID = math.MaxUint32 - 1
)

// GID checks a Unix group id. 0, the group of root, is never one.
func GID(n int64) error {
	if n < 1 || n > MaxGID {
		return fmt.Errorf("must be between 1 and %d", int64(MaxGID))
	}
	return nil
}

// FirstGID is where the search for a new group's id begins.
func (v *Validator) FirstGID() int64 { return v.firstGID }

// Home checks a home directory, and cleans it. The result fits a line of /etc/passwd.
func Home(s string) (string, error) {
	p, err := cleanPath(s)
	switch {
	case err != nil:
		return "", err
	case !path.IsAbs(p):
		return "", errors.New("must be an absolute path")
	case strings.Contains(p, ":"):
		return "", errors.New("must not contain a colon")
	}
	if err := checkBytes(p, maxPathBytes); err != nil {
		return "", err
	}
	return p, nil
}

// Shell is Home for a login shell.
func Shell(s string) (string, error) {
	p, err := Home(s)
	if err == nil && (p == "/" || !isASCII(p) || strings.Contains(p, " ")) {
		return "", errors.New("must be the path of a program, in ASCII and with no arguments")
	}
	return p, err
}

// NewHome is the home to store for a new user, or "" if none is configured.
func (v *Validator) NewHome(username string) string {
	return strings.ReplaceAll(v.home, "%u", username)
}

// NewShell is NewHome for the shell.
func (v *Validator) NewShell() string { return v.shell }

// DefaultHome is the home of a user who has none stored.
func (v *Validator) DefaultHome(username string) string {
	if v.home == "" {
		return "/home/" + username
	}
	return v.NewHome(username)
}

// DefaultShell is DefaultHome for the shell.
func (v *Validator) DefaultShell() string { return cmp.Or(v.shell, "/bin/sh") }

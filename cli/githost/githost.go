// Package githost runs git's own programs on a git host, for requests that the
// account server has allowed. It keeps each bare repository in ROOT/ID.git, so no
// name that a client sent is ever a path or an argument.
package githost

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
)

var repoID = regexp.MustCompile(`\A[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}\z`)

// Host is a folder of repositories, and the process that serves one request on it.
type Host struct {
	// Root is an absolute path.
	Root           string
	Stdin          io.Reader
	Stdout, Stderr io.Writer
	Getenv         func(string) string
}

// Grant is what the account server has allowed.
type Grant struct {
	Username, RepoID string
	Write            bool
}

// git passes on only the named variables. Any other might be the client's word, or the host's API key.
func (h Host) git(ctx context.Context, passed []string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, "git", args...)
	cmd.Dir, cmd.Env = h.Root, []string{}
	for _, name := range append([]string{"PATH", "HOME"}, passed...) {
		if value := h.Getenv(name); value != "" {
			cmd.Env = append(cmd.Env, name+"="+value)
		}
	}
	return cmd
}

// serve connects a git program to the client. The repository's hooks find the user in REMOTE_USER.
func (h Host) serve(cmd *exec.Cmd, grant Grant) error {
	cmd.Env = append(cmd.Env, "REMOTE_USER="+grant.Username)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = h.Stdin, h.Stdout, h.Stderr
	if err := cmd.Run(); err != nil {
		return fmt.Errorf("git: %w", err)
	}
	return nil
}

// open returns the repository's folder, which it makes at the first use.
func (h Host) open(ctx context.Context, grant Grant) (string, error) {
	if !filepath.IsAbs(h.Root) {
		return "", errors.New("the root folder must be an absolute path")
	}
	if !repoID.MatchString(grant.RepoID) || grant.Username == "" {
		return "", errors.New("the account server has named no repository and user")
	}
	dir := filepath.Join(h.Root, grant.RepoID+".git")
	_, err := os.Stat(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return dir, h.create(ctx, dir)
	}
	if err == nil && !grant.Write {
		h.chooseDefaultBranch(ctx, dir)
	}
	return dir, err
}

// create renames a whole repository into place, so that two first requests at once
// both find one that is complete.
func (h Host) create(ctx context.Context, dir string) error {
	draft, err := os.MkdirTemp(h.Root, ".new-")
	if err != nil {
		return fmt.Errorf("making the repository: %w", err)
	}
	defer os.RemoveAll(draft)
	if output, err := h.git(ctx, nil, "init", "--quiet", "--bare", "--initial-branch=main", draft).CombinedOutput(); err != nil {
		return fmt.Errorf("git init: %w: %s", err, output)
	}
	if err := os.Rename(draft, dir); err != nil && !errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("making the repository: %w", err)
	}
	return nil
}

// chooseDefaultBranch mends a HEAD that names no branch, as after a first push of
// master. A clone would otherwise check nothing out. A failure here only leaves it so.
func (h Host) chooseDefaultBranch(ctx context.Context, dir string) {
	in := "--git-dir=" + dir
	if h.git(ctx, nil, in, "rev-parse", "--quiet", "--verify", "HEAD").Run() == nil {
		return
	}
	for _, pattern := range []string{"refs/heads/main", "refs/heads/master", "refs/heads"} {
		branch, err := h.git(ctx, nil, in, "for-each-ref", "--count=1", "--format=%(refname)", pattern).Output()
		if err == nil && len(branch) > 0 {
			_ = h.git(ctx, nil, in, "symbolic-ref", "HEAD", strings.TrimSpace(string(branch))).Run()
			return
		}
	}
}

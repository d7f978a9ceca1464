package validators

import (
	"errors"
	"fmt"
	"strings"
)

// RepoName checks the name of a git repository. Clients add .git to it or leave
// that out as they please, so it is no part of a name.
func RepoName(s string) (string, error) {
	name, err := Label(s)
	if strings.HasSuffix(name, ".git") {
		return "", errors.New("must not end with .git")
	}
	return name, err
}

// RepoPath splits PROJECT/NAME as a git client sends it: perhaps with a slash at
// either end, and with .git after the name.
func RepoPath(s string) (project, name string, err error) {
	project, name, found := strings.Cut(strings.TrimSuffix(strings.TrimPrefix(s, "/"), "/"), "/")
	if !found {
		return "", "", errors.New("must be PROJECT/NAME")
	}
	if project, err = Label(project); err != nil {
		return "", "", fmt.Errorf("must be PROJECT/NAME, and its project %w", err)
	}
	if name, err = RepoName(strings.TrimSuffix(lower(name), ".git")); err != nil {
		return "", "", fmt.Errorf("must be PROJECT/NAME, and its name %w", err)
	}
	return project, name, nil
}

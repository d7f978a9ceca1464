package githost

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
)

// smartPaths are all that git's smart protocol uses. The files of a repository are never served.
var smartPaths = []string{"/info/refs", "/git-upload-pack", "/git-receive-pack"}

// requestVariables are those of CGI that git-http-backend reads.
var requestVariables = []string{
	"REQUEST_METHOD", "QUERY_STRING", "CONTENT_TYPE", "CONTENT_LENGTH", "REMOTE_ADDR", "SERVER_PROTOCOL", "HTTP_CONTENT_ENCODING", "HTTP_GIT_PROTOCOL",
}

// ServeCGI answers a request that the web server has had allowed by /auth/basic. It finds
// that reply in REMOTE_USER, ACCOUNT_REPO_ID and ACCOUNT_REPO_WRITE, and the part of the
// URL's path that follows the repository in PATH_INFO.
func (h Host) ServeCGI(ctx context.Context) error {
	grant := Grant{Username: h.Getenv("REMOTE_USER"), RepoID: h.Getenv("ACCOUNT_REPO_ID"), Write: h.Getenv("ACCOUNT_REPO_WRITE") == "1"}
	path := h.Getenv("PATH_INFO")
	if !slices.Contains(smartPaths, path) {
		return h.answer("404 Not Found", "Only git's smart protocol is served.")
	}
	dir, err := h.open(ctx, grant)
	if err != nil {
		// The cause is for the web server's log.
		return errors.Join(err, h.answer("500 Internal Server Error", "The repository cannot be opened."))
	}
	// git itself refuses a push that was not allowed, however the URL spells it.
	cmd := h.git(ctx, requestVariables, "-c", "http.getanyfile=false", "-c", "http.receivepack="+strconv.FormatBool(grant.Write), "http-backend")
	cmd.Env = append(cmd.Env, "GIT_HTTP_EXPORT_ALL=1", "GIT_PROJECT_ROOT="+h.Root, "PATH_INFO=/"+filepath.Base(dir)+path)
	return h.serve(cmd, grant)
}

func (h Host) answer(status, text string) error {
	_, err := fmt.Fprintf(h.Stdout, "Status: %s\r\nContent-Type: text/plain\r\n\r\n%s\n", status, text)
	return err
}

package githost

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"accountserver/validators"
)

// Command is what a git client asks for over SSH.
type Command struct {
	// Program is upload-pack, upload-archive or receive-pack.
	Program       string
	Project, Name string
}

// Write reports whether it is a push.
func (c Command) Write() bool { return c.Program == "receive-pack" }

// Most clients put the path in single quotes. A few use none.
var commandLine = regexp.MustCompile(`\Agit[- ](upload-pack|upload-archive|receive-pack) (?:'([^']*)'|([^' ]+))\z`)

// ParseCommand reads sshd's SSH_ORIGINAL_COMMAND. No shell ever sees it.
func ParseCommand(line string) (Command, error) {
	match := commandLine.FindStringSubmatch(line)
	if match == nil {
		return Command{}, errors.New("your key works, but this account only serves git clone, fetch, push and archive")
	}
	project, name, err := validators.RepoPath(match[2] + match[3])
	if err != nil {
		return Command{}, fmt.Errorf("the repository %w", err)
	}
	return Command{match[1], project, name}, nil
}

// ServeSSH runs a command that the account server has allowed.
func (h Host) ServeSSH(ctx context.Context, command Command, grant Grant) error {
	if command.Write() && !grant.Write {
		return errors.New("a push was not allowed")
	}
	dir, err := h.open(ctx, grant)
	if err != nil {
		return err
	}
	return h.serve(h.git(ctx, []string{"GIT_PROTOCOL"}, command.Program, dir), grant)
}

// AuthorizedKey returns the line by which sshd admits a key to one command and nothing else.
func AuthorizedKey(publicKey string, command []string) (string, error) {
	words := make([]string, len(command))
	for i, word := range command {
		if strings.ContainsAny(word, `'"\`) || strings.ContainsFunc(word, unicode.IsControl) {
			return "", fmt.Errorf("%q cannot stand in a forced command: it has a quote, a backslash or a control character", word)
		}
		words[i] = "'" + word + "'"
	}
	return `restrict,command="` + strings.Join(words, " ") + `" ` + publicKey, nil
}

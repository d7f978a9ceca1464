package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/term"

	"accountserver/internal/textfile"
)

// stdinName stands for standard input where a file is asked for.
const stdinName = "-"

var errNoMoreLines = errors.New("standard input has no more lines")

// terminal returns the descriptor of standard input, if a person is typing at it.
func (a *app) terminal() (fd int, ok bool) {
	file, ok := a.Stdin.(*os.File)
	if !ok {
		return 0, false
	}
	return int(file.Fd()), term.IsTerminal(int(file.Fd()))
}

// interruptibly runs a read that an interrupt would not end.
func (a *app) interruptibly(read func() ([]byte, error)) ([]byte, error) {
	type result struct {
		data []byte
		err  error
	}
	done := make(chan result, 1)
	go func() {
		data, err := read()
		done <- result{data, err}
	}()
	select {
	case r := <-done:
		return r.data, r.err
	case <-a.interrupted:
		return nil, context.Canceled
	}
}

// readFile reads a file, or the rest of standard input.
func (a *app) readFile(name string) ([]byte, error) {
	return a.interruptibly(func() ([]byte, error) {
		if name == stdinName {
			return io.ReadAll(a.input)
		}
		return os.ReadFile(name)
	})
}

// readLines returns the lines of files that are not blank. It is never nil.
func (a *app) readLines(names []string) ([]string, error) {
	lines := []string{}
	for _, name := range names {
		data, err := a.readFile(name)
		if err != nil {
			return nil, err
		}
		text, err := textfile.Decode(data)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		for line := range strings.Lines(text) {
			if line = strings.TrimSpace(line); line != "" {
				lines = append(lines, line)
			}
		}
	}
	return lines, nil
}

// readLine reads a file, or the next line of standard input, without the final line break.
func (a *app) readLine(name string) (string, error) {
	line, err := a.interruptibly(func() ([]byte, error) {
		if name != stdinName {
			return os.ReadFile(name)
		}
		line, err := a.input.ReadBytes('\n')
		if errors.Is(err, io.EOF) {
			if err = nil; len(line) == 0 {
				err = errNoMoreLines
			}
		}
		return line, err
	})
	return strings.TrimSuffix(strings.TrimSuffix(string(line), "\n"), "\r"), err
}

// secret asks for a secret without showing it, or with no terminal takes the
// next line of standard input. twice guards a new one against a slip of the hand.
func (a *app) secret(label string, twice bool) (string, error) {
	fd, ok := a.terminal()
	if !ok {
		return a.readLine(stdinName)
	}
	state, err := term.GetState(fd)
	if err != nil {
		return "", err
	}
	// An interrupt would otherwise leave the terminal without its echo.
	defer func() { _ = term.Restore(fd, state) }()
	ask := func(prompt string) (string, error) {
		fmt.Fprintf(a.Stderr, "%s: ", prompt)
		defer fmt.Fprintln(a.Stderr)
		typed, err := a.interruptibly(func() ([]byte, error) { return term.ReadPassword(fd) })
		return string(typed), err
	}
	typed, err := ask(label)
	if err != nil || !twice {
		return typed, err
	}
	again, err := ask(label + ", again")
	if err == nil && again != typed {
		err = errors.New("the two differ")
	}
	return typed, err
}

// confirm returns nil if the person agrees to what cannot be undone.
func (a *app) confirm(what string) error { return a.ask(what + " cannot be undone") }

// ask returns nil if the person, who is told this, agrees to go ahead.
func (a *app) ask(statement string) error {
	if _, ok := a.terminal(); !ok {
		return usageErrorf("%s, and there is no terminal to ask at: add --yes", statement)
	}
	fmt.Fprintf(a.Stderr, "%s. Go ahead? [y/N] ", clean(statement))
	answer, err := a.readLine(stdinName)
	if answer = strings.ToLower(strings.TrimSpace(answer)); err != nil || answer != "y" && answer != "yes" {
		return errors.New("nothing was changed")
	}
	return nil
}

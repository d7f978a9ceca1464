package textfile

import (
	"fmt"
	"os"
	"strings"
	"unicode"
)

// Read returns a file's text, decoded by Decode. Its errors name the file.
func Read(path string) (string, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	text, err := Decode(data)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

// ReadList reads a list of forbidden values, one a line, trimmed, without blank
// lines and comments.
//
// A password may hold a '#', so where a line can be read two ways the list gets
// the reading that forbids more. A comment starts with one or more '#' followed
// by white space or the line's end: "#1secret" is an entry. A line such as
// "root # the superuser" gives both "root" and the whole line. That makes
// ReadList unfit for lists that grant something.
func ReadList(path string) ([]string, error) {
	text, err := Read(path)
	if err != nil {
		return nil, err
	}
	var list []string
	for line := range strings.Lines(text) {
		line = strings.TrimFunc(line, isBlank)
		if line == "" || isComment(line) {
			continue
		}
		if entry, ok := cutComment(line); ok {
			list = append(list, entry)
		}
		list = append(list, line)
	}
	return list, nil
}

// ReadSecret reads a file of one line. Blank lines around it are dropped; spaces
// within the line are part of the secret.
func ReadSecret(path string) (string, error) {
	text, err := Read(path)
	if err != nil {
		return "", err
	}
	var secret string
	for line := range strings.SplitSeq(text, "\n") {
		if strings.TrimFunc(line, isBlank) == "" {
			continue
		}
		if secret != "" {
			return "", fmt.Errorf("%s: holds several lines; keep only the secret", path)
		}
		secret = line
	}
	if secret == "" {
		return "", fmt.Errorf("%s: is empty", path)
	}
	return secret, nil
}

// isBlank includes the invisible characters that come with pasted text.
func isBlank(r rune) bool { return unicode.IsSpace(r) || r == '\u200b' || r == '\ufeff' }

func isComment(line string) bool {
	rest := strings.TrimLeft(line, "#")
	return rest != line && (rest == "" || strings.IndexFunc(rest, isBlank) == 0)
}

// cutComment returns what precedes the first '#' that follows white space.
func cutComment(line string) (entry string, found bool) {
	var previous rune
	for i, r := range line {
		if r == '#' && isBlank(previous) {
			return strings.TrimRightFunc(line[:i], isBlank), true
		}
		previous = r
	}
	return "", false
}

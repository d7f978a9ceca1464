package validators

import (
	"encoding/base64"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"golang.org/x/crypto/ssh"
)

const maxSSHCommentChars = 255

var (
	sshKeyType = regexp.MustCompile(`^(ssh|ecdsa|sk)-[a-z0-9@.-]+$`)
	// sshKeyStart finds a key's type before its base64, which always begins alike.
	sshKeyStart = regexp.MustCompile(`(ssh|ecdsa|sk)-[a-z0-9@.-]+\s+AAAA`)

	errNotSSHKey = errors.New("must be an SSH public key, such as ssh-ed25519 AAAA..., and whole")
)

// PastedSSHKey checks one public key in a form that people paste: the line of a
// .pub file, also if a mail has wrapped it, its base64 alone, or the block that
// PuTTY saves (RFC 4716). It returns the key as SSHKeyLine does, and its comment.
func PastedSSHKey(s string) (line, comment string, err error) {
	s = strings.TrimSpace(strings.TrimPrefix(strings.TrimSpace(s), "\ufeff"))
	switch {
	case strings.Contains(s, "PRIVATE KEY"), strings.Contains(s, "PuTTY-User-Key-File"):
		return "", "", errors.New("is a private key: send the public one, which is in the .pub file")
	case len(s) > maxSSHKeyBytes:
		return "", "", fmt.Errorf("must be at most %d bytes", maxSSHKeyBytes)
	case len(sshKeyStart.FindAllString(s, 2)) > 1, strings.Count(s, "BEGIN SSH2") > 1:
		return "", "", errors.New("holds several keys: send one at a time")
	}
	var key ssh.PublicKey
	if strings.HasPrefix(s, "---- BEGIN SSH2 PUBLIC KEY") {
		key, comment, err = readSSHKeyBlock(s)
	} else {
		key, comment, err = readSSHKeyWords(strings.Fields(s))
	}
	if err != nil {
		if at := sshKeyStart.FindStringIndex(s); at != nil && at[0] > 0 {
			err = errors.New("must begin with the key's type: options such as command= and from= are not taken")
		}
		return "", "", err
	}
	line = SSHKeyLine(key)
	if _, err := SSHPublicKey(line); err != nil {
		return "", "", err
	}
	if comment, err = Text(comment, maxSSHCommentChars); err != nil {
		return "", "", fmt.Errorf("has a comment that %w", err)
	}
	return line, comment, nil
}

// readSSHKeyWords joins words until they are a whole key. The rest is its comment.
func readSSHKeyWords(words []string) (ssh.PublicKey, string, error) {
	var kind, encoded string
	if len(words) > 0 && sshKeyType.MatchString(words[0]) {
		kind, words = words[0], words[1:]
	}
	for i, word := range words {
		encoded += word
		raw, err := base64.StdEncoding.DecodeString(encoded)
		if err != nil {
			continue
		}
		if key, err := ssh.ParsePublicKey(raw); err == nil && (kind == "" || kind == key.Type()) {
			return key, strings.Join(words[i+1:], " "), nil
		}
	}
	return nil, "", errNotSSHKey
}

func readSSHKeyBlock(s string) (ssh.PublicKey, string, error) {
	s = strings.NewReplacer("\\\r\n", "", "\\\n", "").Replace(s)
	var words []string
	var comment string
	for line := range strings.FieldsFuncSeq(s, func(r rune) bool { return r == '\r' || r == '\n' }) {
		name, value, isHeader := strings.Cut(strings.TrimSpace(line), ":")
		switch {
		case isHeader && strings.EqualFold(name, "Comment"):
			comment = strings.Join(strings.Fields(strings.Trim(strings.TrimSpace(value), `"`)), " ")
		case !isHeader && !strings.HasPrefix(name, "----"):
			words = append(words, name)
		}
	}
	key, rest, err := readSSHKeyWords(words)
	if rest != "" {
		return nil, "", errNotSSHKey
	}
	return key, comment, err
}

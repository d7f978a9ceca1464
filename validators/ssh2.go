package validators

import (
	"encoding/base64"
	"errors"
	"strings"

	"golang.org/x/crypto/ssh"
)

// The first and the last line of a key in the format of RFC 4716, which PuTTY and
// "ssh-keygen -e" write.
const (
	ssh2Begin = "---- BEGIN SSH2 PUBLIC KEY ----"
	ssh2End   = "---- END SSH2 PUBLIC KEY ----"
)

// ssh2KeyLine turns such a key into a line of a .pub file.
func ssh2KeyLine(text string) (string, error) {
	inner, ended := strings.CutSuffix(strings.TrimPrefix(text, ssh2Begin), ssh2End)
	var body strings.Builder
	continued := false
	for _, line := range strings.FieldsFunc(inner, func(r rune) bool { return r == '\r' || r == '\n' }) {
		// A header has a colon, and goes on in the next line if it ends in a backslash.
		if line = strings.TrimSpace(line); continued || strings.Contains(line, ":") {
			continued = strings.HasSuffix(line, `\`)
		} else {
			body.WriteString(line)
		}
	}
	if wire, err := base64.StdEncoding.DecodeString(body.String()); err == nil && ended {
		if key, err := ssh.ParsePublicKey(wire); err == nil {
			return SSHKeyLine(key), nil
		}
	}
	return "", errors.New("must be one whole key between the lines BEGIN SSH2 PUBLIC KEY and END SSH2 PUBLIC KEY")
}

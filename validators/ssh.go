package validators

import (
	"crypto/rsa"
	"errors"
	"fmt"
	"net/netip"
	"strings"

	"golang.org/x/crypto/ssh"
)

const (
	minSSHRSABits  = 2048
	maxSSHKeyBytes = 8192
)

// SSHName checks a certificate's principal or the name of a remote user, and
// keeps its letter case. The result means nothing special to ssh_config, to an
// AuthorizedPrincipalsFile or to a shell.
func SSHName(s string) (string, error) {
	if err := checkChars(s, 1, 128); err != nil {
		return "", err
	}
	if !isASCII(s) || !onlyWords(s, "._-@+:/") {
		return "", errors.New("must contain only A-Z, a-z, 0-9 and . _ - @ + : /")
	}
	if s[0] == '-' {
		return "", errLeadingDash
	}
	return s, nil
}

// SSHHost checks an IP address or a host name, which may have a single label,
// and returns it as ssh looks it up in known_hosts.
func SSHHost(s string) (string, error) {
	s = strings.TrimSpace(s)
	if address, err := netip.ParseAddr(s); err == nil {
		if address.Zone() != "" {
			return "", errors.New("must not have a zone")
		}
		return address.String(), nil
	}
	if s == "" || strings.Contains(s, ".") {
		return Domain(s)
	}
	label, err := identifier(s, "-", maxDNSLabelBytes)
	if err == nil && (strings.Trim(label, "0123456789") == "" || strings.HasPrefix(label, "0x")) {
		return "", errors.New("must be a name, or an IP address in its usual form")
	}
	return label, err
}

// SSHPublicKey checks one line of a .pub file, or a key in the format of RFC 4716,
// and drops its comment.
func SSHPublicKey(s string) (ssh.PublicKey, error) {
	if s = strings.TrimSpace(s); len(s) <= maxSSHKeyBytes && strings.HasPrefix(s, ssh2Begin) {
		var err error
		if s, err = ssh2KeyLine(s); err != nil {
			return nil, err
		}
	}
	switch {
	case strings.Contains(s, "PRIVATE KEY"):
		return nil, errors.New("is a private key: send the line in the .pub file")
	case len(s) > maxSSHKeyBytes, strings.ContainsAny(s, "\r\n"):
		return nil, fmt.Errorf("must be one line of at most %d bytes", maxSSHKeyBytes)
	}
	key, _, options, _, err := ssh.ParseAuthorizedKey([]byte(s))
	if err != nil || len(options) > 0 {
		return nil, errors.New("must be an OpenSSH public key, such as ssh-ed25519 AAAA..., with no options")
	}
	switch key.Type() {
	case ssh.KeyAlgoED25519, ssh.KeyAlgoECDSA256, ssh.KeyAlgoECDSA384, ssh.KeyAlgoECDSA521, ssh.KeyAlgoSKED25519, ssh.KeyAlgoSKECDSA256:
		return key, nil
	case ssh.KeyAlgoRSA:
		if key.(ssh.CryptoPublicKey).CryptoPublicKey().(*rsa.PublicKey).N.BitLen() < minSSHRSABits {
			return nil, fmt.Errorf("must have at least %d bits, as an RSA key", minSSHRSABits)
		}
		return key, nil
	}
	return nil, errors.New("must be an Ed25519, ECDSA or RSA key, and not a certificate")
}

// SSHKeyLine is the canonical form of a key or a certificate: its type and its
// base64, with no comment and no line break.
func SSHKeyLine(key ssh.PublicKey) string {
	return strings.TrimSpace(string(ssh.MarshalAuthorizedKey(key)))
}

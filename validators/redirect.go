package validators

import (
	"errors"
	"net/url"
	"strings"
)

// RedirectURI checks an address to which an OpenID Connect client has browsers sent.
// It is compared as text, so it comes back as it was given. native allows a scheme
// of the application's own, such as org.example.app:/done (RFC 8252).
func RedirectURI(s string, native bool) (string, error) {
	s = strings.TrimSpace(s)
	if err := checkBytes(s, maxURLBytes); err != nil {
		return "", err
	}
	u, err := url.Parse(s)
	switch {
	case err != nil || !u.IsAbs() || strings.ContainsFunc(s, func(r rune) bool { return r <= ' ' || r > '~' || r == '\\' }):
		return "", errors.New("must be a whole URL in ASCII, such as https://wiki.example.org/callback")
	case strings.ContainsAny(s, "#*"):
		return "", errors.New("must have no fragment and no wildcard")
	case u.User != nil:
		return "", errors.New("must not contain a user name or a password")
	case u.Scheme == "http" && !LoopbackHost(u.Hostname()):
		return "", errors.New("must use https, unless its host is 127.0.0.1, [::1] or localhost")
	case u.Scheme == "http" || u.Scheme == "https":
		_, err = SiteURL(s)
		return s, err
	case !native || !strings.Contains(u.Scheme, ".") || u.Opaque != "":
		return "", errors.New("must use https. A public client may also use a scheme with a dot in it, such as org.example.app:/done")
	}
	return s, nil
}

// LoopbackHost reports whether a URL's host, without brackets or port, names the machine itself.
func LoopbackHost(host string) bool {
	return host == "127.0.0.1" || host == "::1" || host == "localhost"
}

// RedirectURIMatches reports whether given is the registered address. Only the port of
// a plain HTTP address on loopback may differ, since a native application takes any free one.
func RedirectURIMatches(registered, given string) bool {
	return registered == given || withoutLoopbackPort(registered) == withoutLoopbackPort(given)
}

func withoutLoopbackPort(uri string) string {
	u, err := url.Parse(uri)
	if err != nil || !LoopbackHost(u.Hostname()) || len(u.Port()) > len("65535") {
		return uri
	}
	rest, plain := strings.CutPrefix(uri, "http://"+u.Host)
	if !plain || u.User != nil {
		return uri
	}
	return "http://" + strings.TrimSuffix(u.Host, ":"+u.Port()) + rest
}

package validators

import (
	"errors"
	"net/url"
	"strconv"
	"strings"
	"unicode"
)

const maxURLBytes = 2048

var errURL = errors.New("must be an http or https URL, such as https://example.org/")

// SiteURL checks the public address of a site, and returns it with the scheme
// and the host in lower case, and an international host in punycode.
func SiteURL(s string) (string, error) {
	s = strings.TrimSpace(s)
	if err := checkOneLine(s); err != nil {
		return "", err
	}
	u, err := url.Parse(s)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" || strings.ContainsFunc(s, unicode.IsSpace) {
		return "", errURL
	}
	if u.User != nil {
		return "", errors.New("must not contain a user name or a password")
	}
	if u.Host, err = urlHost(u); err != nil {
		return "", err
	}
	s = u.String()
	if err := checkBytes(s, maxURLBytes); err != nil {
		return "", err
	}
	return s, nil
}

// urlHost is more lenient than Domain, since a site may be served at an IP
// address or at a name of one label.
func urlHost(u *url.URL) (string, error) {
	host := u.Hostname()
	var err error
	switch {
	case strings.HasPrefix(u.Host, "["): // url.Parse has checked the IPv6 address
		host = "[" + strings.ToLower(host) + "]"
	case !isASCII(host):
		host, err = canonicalDomain(host)
	default:
		if host = strings.ToLower(host); !onlyASCII(host, "._-") {
			err = errURL
		}
	}
	if err != nil {
		return "", errURL
	}
	if u.Port() == "" {
		return host, nil
	}
	if port, err := strconv.ParseUint(u.Port(), 10, 16); err != nil || port == 0 {
		return "", errors.New("must have a port between 1 and 65535")
	}
	return host + ":" + u.Port(), nil
}

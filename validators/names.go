package validators

import (
	"errors"
	"fmt"
	"strings"
)

// A leading dash makes a name an option to the commands that it is handed to.
var errLeadingDash = errors.New("must not start with a dash")

// mysqlNames are the databases, users and roles that MySQL, MariaDB and their
// packages keep for themselves.
var mysqlNames = map[string]bool{
	"debian-sys-maint":              true,
	"information_schema":            true,
	"mysql":                         true,
	"mysql_innodb_cluster_metadata": true,
	"ndbinfo":                       true,
	"performance_schema":            true,
	"public":                        true,
	"root":                          true,
	"sys":                           true,
}

// SiteName checks the name of a site. It has no dot, so that a site never
// shares a folder with a domain.
func (v *Validator) SiteName(s string) (string, error) {
	name, err := identifier(s, "_-", maxDNSLabelBytes)
	if err != nil {
		return "", err
	}
	if v.isForbidden(name) {
		return "", errReserved
	}
	return name, nil
}

// LoginName checks a WebDAV login, which may look like an address. It is safe
// as a path segment.
func (v *Validator) LoginName(s string) (string, error) {
	name, err := identifier(Fold(s), "._-@", 64)
	switch {
	case err != nil:
		return "", err
	case strings.Contains(name, "..") || strings.HasSuffix(name, "."):
		return "", errors.New("must not end with a dot, or have two in a row")
	case v.isForbidden(name):
		return "", errReserved
	}
	return name, nil
}

// DatabaseName checks the name of a database or of its user. The limit of 32
// characters is MySQL's for a user.
func (v *Validator) DatabaseName(s string) (string, error) {
	name, err := identifier(s, "_-", 32)
	if err != nil {
		return "", err
	}
	if mysqlNames[name] || v.isForbidden(name) {
		return "", errReserved
	}
	return name, nil
}

// Label checks the name of a tenant, a principal, a group, a service or the like.
func Label(s string) (string, error) {
	return identifier(s, "._-", 64)
}

// ID checks an id brought from another system, and keeps its letter case.
func ID(s string) (string, error) {
	if !isASCII(s) || !onlyWords(s, "._-") {
		return "", errors.New("must contain only A-Z, a-z, 0-9 and . _ -")
	}
	if err := checkChars(s, 1, 64); err != nil {
		return "", err
	}
	return s, nil
}

// identifier returns s trimmed and in lower case, if it then starts with one of
// a-z and 0-9 and goes on with those and punctuation.
func identifier(s, punctuation string, maxChars int) (string, error) {
	s = lower(strings.TrimSpace(s))
	if err := checkChars(s, 1, maxChars); err != nil {
		return "", err
	}
	if !onlyASCII(s, punctuation) {
		return "", fmt.Errorf("must contain only a-z, 0-9 and %s", strings.Join(strings.Split(punctuation, ""), " "))
	}
	if !isLowerOrDigit(rune(s[0])) {
		return "", errors.New("must start with a letter or a digit")
	}
	return s, nil
}

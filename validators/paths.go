package validators

import (
	"errors"
	"path"
	"strings"
)

const maxPathBytes = 1024

// WebPath checks a folder of a site, given as an absolute path or relative to
// the web root, and returns a clean absolute path strictly under that root.
// The check is on the text: the folder is on another host.
func (v *Validator) WebPath(s string) (string, error) {
	if !path.IsAbs(v.webRoot) {
		return "", errors.New("cannot be set: the setting website_root_dir must name an absolute path first")
	}
	p, err := cleanPath(s)
	if err != nil {
		return "", err
	}
	if !path.IsAbs(p) {
		p = path.Join(v.webRoot, p)
	}
	if p == v.webRoot || !strings.HasPrefix(p, strings.TrimSuffix(v.webRoot, "/")+"/") {
		return "", errors.New("must be a folder under website_root_dir")
	}
	if err := checkBytes(p, maxPathBytes); err != nil {
		return "", err
	}
	return p, nil
}

// UnderWebRoot joins segments below the web root, which no segment can climb
// out of. With no web root set, the result is relative.
func (v *Validator) UnderWebRoot(segments ...string) string {
	confined := path.Clean("/" + strings.Join(segments, "/"))
	return path.Join(v.webRoot, confined[1:])
}

// Maildir checks the folder of a mailbox, relative or absolute, and cleans it.
func Maildir(s string) (string, error) {
	p, err := cleanPath(s)
	if err != nil {
		return "", err
	}
	if p == "." || p == "/" {
		return "", errors.New("must name a folder of its own")
	}
	if err := checkBytes(p, maxPathBytes); err != nil {
		return "", err
	}
	return p, nil
}

func cleanPath(s string) (string, error) {
	s = strings.TrimSpace(s)
	if s == "" {
		return "", errEmpty
	}
	if err := checkOneLine(s); err != nil {
		return "", err
	}
	if strings.Contains(s, `\`) {
		return "", errors.New("must not contain a backslash")
	}
	for segment := range strings.SplitSeq(s, "/") {
		if segment == ".." {
			return "", errors.New(`must not contain ".."`)
		}
		// A reader that trims the path would otherwise find another folder, or "..".
		if strings.TrimSpace(segment) != segment {
			return "", errors.New("must not have a space next to a slash")
		}
	}
	return path.Clean(s), nil
}

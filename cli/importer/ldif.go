package importer

import (
	"encoding/base64"
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// LDIF is read here because go-ldap/ldif stops at the first entry that it cannot
// read, such as the result: of ldapsearch, opens the files that an entry names,
// and quotes passwords in its errors.

// ldifFile is what slapcat, ldapsearch, ldifde and 389 Directory Server's export write.
var ldifFile = format{
	name: "ldif", checksItself: true,
	fits: func(_ *reader, s *source) bool { return ldifStart.MatchString(s.firstLine()) },
	open: func(r *reader, s *source) (scan, error) {
		return r.openDirectory(func(each func(*entry) error) error { return r.readLDIF(s.input, each) })
	},
}

var ldifStart = regexp.MustCompile(`(?i)^(dn:|version: *1$|search: \d|sasl/)`)

const attributeCharacters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ" + numerals + "_.;=*-"

// parseLDIFLine reads a line whose folds are undone. It returns false for a value that is no longer there.
func parseLDIFLine(text string, number int) (attribute, bool) {
	name, value, found := strings.Cut(text, ":")
	if base, _, _ := strings.Cut(name, ";"); !found || base == "" || strings.Trim(name, attributeCharacters) != "" || strings.ContainsAny(base, "=*") {
		return attribute{fault: fmt.Errorf("line %d is not NAME: VALUE", number)}, true
	}
	a, present := newAttribute(name, strings.TrimLeft(value, " "))
	switch {
	case strings.HasPrefix(value, "<"):
		a.fault = errors.New("is in another file, which is not read")
	case strings.HasPrefix(value, ":"):
		decoded, err := base64.StdEncoding.DecodeString(strings.ReplaceAll(trim(value[1:]), " ", ""))
		if err != nil {
			a.fault = errors.New("is not base64")
		} else {
			a.value = string(decoded)
		}
	}
	return a, present
}

func (r *reader) readLDIF(in *input, each func(*entry) error) error {
	var (
		current  entry
		unfolded []byte
		start    int
	)
	endLine := func() {
		if len(unfolded) == 0 {
			return
		}
		text := string(unfolded)
		if name, _, _ := strings.Cut(text, ":"); strings.Contains(name, ";range=") && !strings.HasSuffix(name, "*") {
			r.note("Line %d: the directory gave only a range of this attribute's values, so members may be missing.", current.line)
		}
		if a, present := parseLDIFLine(text, start); present {
			current.attributes = append(current.attributes, a)
		}
		unfolded = unfolded[:0]
	}
	endEntry := func() error {
		endLine()
		ended := current
		if current, ended.progress = (entry{}), in.progress(); len(ended.attributes) == 0 {
			return nil
		}
		if err := checkFragment(&ended); err != nil {
			return err
		}
		return each(&ended)
	}
	lines, comment := in.lines(), false
	for lines.Scan() {
		line := lines.Text()
		folded := strings.HasPrefix(line, " ")
		comment = strings.HasPrefix(line, "#") || comment && folded
		blank := trim(line) == ""
		// Two entries that lost the line between them must not become one user.
		if blank || len(line) > 3 && strings.EqualFold(line[:3], "dn:") {
			if err := endEntry(); err != nil {
				return err
			}
		}
		switch {
		case comment || blank:
		case folded && len(unfolded) > 0:
			unfolded = append(unfolded, line[1:]...)
		default:
			endLine()
			if unfolded, start = append(unfolded, line...), lines.Line; current.line == 0 {
				current.line = start
			}
		}
	}
	if err := lines.Err(); err != nil {
		return err
	}
	return endEntry()
}

// checkFragment stops the import if an empty line has cut a lock off its entry,
// whose user would be imported without it.
func checkFragment(e *entry) error {
	if e.first("dn") != "" {
		return nil
	}
	for _, a := range e.attributes {
		if locks[a.key] != nil || ldifFields[a.key] == "disabled" || ldifFields[a.key] == "password" || suspicionOf(a.key) == keepsOut {
			return fmt.Errorf("line %d: %s belongs to no entry: an empty line may have split it from the one before", e.line, shown(a.name))
		}
	}
	return nil
}

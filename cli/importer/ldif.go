package importer

import (
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
)

// LDIF is read here because go-ldap/ldif stops at the first entry that it cannot
// read, such as the result: of ldapsearch, opens the files that an entry names,
// and quotes passwords in its errors.

var ldifFields = map[string]string{
	"entryuuid": "id", "uid": "name", "samaccountname": "name", "uidnumber": "uid", "mail": "email",
	"displayname": "display_name", "givenname": "first_name", "sn": "last_name", "preferredlanguage": "lang",
	"userpassword": "password", "pwdchangedtime": "password_changed_at", "nsaccountlock": "disabled",
	"createtimestamp": "created_at", "modifytimestamp": "updated_at", "whencreated": "created_at", "whenchanged": "updated_at",
	"dn": ignored, "objectclass": ignored, "structuralobjectclass": ignored, "changetype": ignored, "version": ignored,
	"entrycsn": ignored, "entrydn": ignored, "creatorsname": ignored, "modifiersname": ignored,
	"subschemasubentry": ignored, "hassubordinates": ignored,
}

var (
	personClass   = regexp.MustCompile(`(?i)^(.*person|user|(posix|shadow)?account)$`)
	attributeLine = regexp.MustCompile(`^([A-Za-z0-9][\w.;-]*):([:<]?) *`)
)

// ldifLine is an attribute with its folds undone.
type ldifLine struct {
	number      int
	text        []byte
	name, value string
	fault       error
}

func (l *ldifLine) parse() {
	parts := attributeLine.FindSubmatch(l.text)
	if parts == nil {
		l.fault = fmt.Errorf("line %d is not NAME: VALUE", l.number)
		return
	}
	l.name, l.value = string(parts[1]), string(l.text[len(parts[0]):])
	switch string(parts[2]) {
	case "<":
		l.fault = fmt.Errorf("%s is in another file, which is not read", l.name)
	case ":":
		decoded, err := base64.StdEncoding.DecodeString(strings.ReplaceAll(l.value, " ", ""))
		if l.value = string(decoded); err != nil || !utf8.Valid(decoded) {
			l.fault = fmt.Errorf("%s is not UTF-8 text in base64", l.name)
		}
	}
}

type ldifEntry []ldifLine

func (e ldifEntry) first(name string) string {
	if i := slices.IndexFunc(e, func(l ldifLine) bool { return strings.EqualFold(l.name, name) }); i >= 0 {
		return trim(e[i].value)
	}
	return ""
}

func (e ldifEntry) isPerson() bool {
	if e.first("objectClass") == "" {
		// ldapsearch prints only the attributes that it was asked for.
		return e.first("uid") != "" || e.first("mail") != "" || e.first("sAMAccountName") != ""
	}
	return slices.ContainsFunc(e, func(l ldifLine) bool {
		return strings.EqualFold(l.name, "objectClass") && personClass.MatchString(trim(l.value))
	}) || e.first("uid") != ""
}

func (r *reader) readLDIF(in *input, emit func(Row) error) error {
	var entry ldifEntry
	others := 0
	flush := func() error {
		ended := entry
		if entry = nil; len(ended) == 0 {
			return nil
		}
		for i := range ended {
			ended[i].parse()
		}
		row := Row{Line: ended[0].number, Progress: in.progress()}
		switch result, change := ended.first("result"), ended.first("changetype"); {
		case ended.first("dn") == "" && result != "" && !strings.HasPrefix(result, "0"):
			row.Err = fmt.Errorf("the search ended with %q, so the file lacks entries: search again with -E pr=500/noprompt, or use slapcat", result)
		case change != "" && !strings.EqualFold(change, "add"):
			row.Err = errors.New("the entry is a change, not a user")
		case ended.isPerson():
			r.fillFromLDIF(&row, ended)
		default:
			if ended.first("dn") != "" {
				others++
			}
			return nil
		}
		return emit(row)
	}
	lines, comment := in.lines(), false
	for lines.Scan() {
		line := lines.Text()
		folded := strings.HasPrefix(line, " ")
		comment = strings.HasPrefix(line, "#") || comment && folded
		blank := trim(line) == ""
		// Two entries that lost the line between them must not become one user.
		if blank || len(line) > 3 && strings.EqualFold(line[:3], "dn:") {
			if err := flush(); err != nil {
				return err
			}
		}
		switch {
		case comment || blank:
		case folded && len(entry) > 0:
			entry[len(entry)-1].text = append(entry[len(entry)-1].text, line[1:]...)
		default:
			entry = append(entry, ldifLine{number: lines.Line, text: []byte(line)})
		}
	}
	if err := lines.Err(); err != nil {
		return err
	}
	err := flush()
	if others > 0 {
		r.note("Entries that are not people, such as groups, were passed over: %d.", others)
	}
	return err
}

func (r *reader) fillFromLDIF(row *Row, entry ldifEntry) {
	user, filled := &row.User, map[string]bool{}
	if entry.first("dn") == "" {
		row.fail(errors.New("the entry has no dn: an empty line may have split it from the one before"))
	}
	for _, line := range entry {
		attribute := fold(line.name)
		field := cmp.Or(r.Map[attribute], ldifFields[attribute])
		if r.Map[attribute] == "" && field != "roles" && r.isMapped(field) {
			field = ""
		}
		if field != "password" && field != "clear_password" {
			line.value = trim(line.value)
		}
		switch {
		case line.name == "":
			row.fail(line.fault)
		case attribute == "documentlocation" && field == "" && strings.HasPrefix(line.value, "accountserver:"):
			row.fail(errors.New("accountserver keeps this entry, and its status, tenant and second factors would be lost: move it with accountctl export --hashes"))
		case field == ignored, field == "" && applyLock(row, attribute, line.value):
		case field == "" && attribute == "cn" && line.fault == nil:
			user.DisplayName = cmp.Or(user.DisplayName, line.value)
		case field == "":
			r.unused[line.name] = true
		case line.fault != nil:
			row.fail(line.fault)
		case line.value == "":
		case filled[field] && field != "roles":
			r.unused[line.name+" (all but one value)"] = true
			// Of several names, the one in the DN counts, as it does with accounts in LDAP.
			if rdn, _, _ := strings.Cut(entry.first("dn"), ","); field == "name" && strings.EqualFold(rdn, line.name+"="+line.value) {
				user.Name = line.value
			}
		default:
			filled[field] = true
			if err := row.set(field, line.value, dates{order: r.DateOrder, zone: r.Zone}); err != nil {
				row.fail(fmt.Errorf("%s %w", line.name, err))
			}
		}
	}
	if user.Name == "" && user.Email == "" {
		row.fail(errors.New("the entry has neither uid nor mail: give the attribute of its name with --map ATTRIBUTE=name"))
	}
}

// isMapped reports whether --map takes the field from an attribute of its choice.
func (r *reader) isMapped(field string) bool {
	for _, mapped := range r.Map {
		if mapped == field && field != ignored {
			return true
		}
	}
	return false
}

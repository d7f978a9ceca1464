package importer

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const mailserverAccountsFile = "postfix-accounts.cf"

// mailserverAccounts is docker-mailserver's file of accounts, or the folder that has it.
// The aliases and the quotas are read from the files beside it.
var mailserverAccounts = format{name: "docker-mailserver", folders: true, fits: fitsMailserver, open: openMailserver}

var mailserverLine = regexp.MustCompile(`^[^\s|:,;]+@[^\s|:,;]+\|[!*]*[{$]`)

func fitsMailserver(_ *reader, s *source) bool {
	if s.isFolder() {
		_, err := os.Stat(filepath.Join(s.path, mailserverAccountsFile))
		return err == nil
	}
	return mailserverLine.MatchString(s.firstLine()) && s.eachLine(func(text string, _ int) error {
		if !strings.Contains(text, "|") {
			return errors.New("it does not fit")
		}
		return nil
	}) == nil
}

func openMailserver(r *reader, s *source) (rows scan, err error) {
	r.Mailboxes = true
	folder := filepath.Dir(s.path)
	if s.isFolder() {
		folder = s.path
		// The source closes it.
		if s.input, err = r.open(filepath.Join(folder, mailserverAccountsFile)); err != nil {
			return nil, err
		}
	}
	accounts, targets, quotas := map[string]bool{}, map[string][]string{}, map[string]string{}
	beside := func(name string, each func(text string)) error {
		in, err := r.open(filepath.Join(folder, name))
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		} else if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		defer in.close()
		return in.eachLine(func(text string, _ int) error { each(text); return nil })
	}
	err = s.eachLine(func(text string, _ int) error {
		address, _, _ := strings.Cut(text, "|")
		accounts[strings.ToLower(trim(address))] = true
		return nil
	})
	if s.path != "" {
		alias := ""
		err = errors.Join(err, beside("postfix-virtual.cf", func(text string) {
			words := strings.FieldsFunc(strings.ToLower(text), func(c rune) bool { return c == ',' || isPadding(c) })
			// To Postfix, a line that begins with a space continues the one before.
			if len(words) > 0 && (alias == "" || trim(text[:1]) != "") {
				alias, words = words[0], words[1:]
			}
			targets[alias] = append(targets[alias], words...)
		}), beside("dovecot-quotas.cf", func(text string) {
			address, size, _ := strings.Cut(text, ":")
			quotas[strings.ToLower(trim(address))] = trim(size)
		}))
		for _, name := range []string{"postfix-regexp.cf", "postfix-send-access.cf", "postfix-receive-access.cf", "dovecot-masters.cf"} {
			err = errors.Join(err, beside(name, func(string) { r.unused[name] = true }))
		}
	}
	aliases := r.aliasesByMailbox(accounts, targets)
	return func(each func(Row) error) error {
		return s.eachLine(func(text string, line int) error {
			row := Row{Line: line, Progress: s.progress()}
			fields := append(strings.SplitN(trim(text), "|", 3), "")
			if len(fields) < 3 || !likeAddress.MatchString(trim(fields[0])) {
				row.Err = errors.New("the line is not ADDRESS|HASH")
				return each(row)
			}
			row.User.Name = trim(fields[0])
			r.take(&row, "password", "password_hash", fields[1])
			r.takeExtraFields(&row, fields[2])
			address := strings.ToLower(row.User.Name)
			if row.aliases = aliases[address]; quotas[address] != "" {
				row.setQuota(quotas[address], 1)
			}
			return each(row)
		})
	}, err
}

// aliasesByMailbox keeps the aliases that end at one account, and reports the others.
func (r *reader) aliasesByMailbox(accounts map[string]bool, targets map[string][]string) map[string][]string {
	const maxHops = 20
	aliases := map[string][]string{}
	for _, alias := range slices.Sorted(maps.Keys(targets)) {
		end := alias
		for hops := 0; hops < maxHops && len(targets[end]) == 1; hops++ {
			end = targets[end][0]
		}
		switch arrives := accounts[end] && (len(targets[end]) == 0 || slices.Equal(targets[end], []string{end})); {
		case arrives && alias == end:
		case arrives && !accounts[alias] && strings.Index(alias, "@") > 0:
			aliases[end] = append(aliases[end], alias)
		case Printable(strings.TrimPrefix(alias, "@")):
			r.note("The alias %s was not imported, since it is a catch-all, a forward or a list.", alias)
		default:
			r.note("postfix-virtual.cf has a line that is not an alias and its targets.")
		}
	}
	return aliases
}

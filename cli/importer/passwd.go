package importer

import (
	"errors"
	"regexp"
	"strings"
)

// passwdFile is Dovecot's user:password:uid:gid:gecos:home:shell:extra, a shadow
// file, or BSD's master.passwd. htpasswdFile is the first two fields.
var (
	passwdFile   = format{name: "passwd", open: openPasswd, fits: func(_ *reader, s *source) bool { return fitsPasswd(s.input, passwdLine) }}
	htpasswdFile = format{name: "htpasswd", open: openPasswd, fits: func(_ *reader, s *source) bool { return fitsPasswd(s.input, htpasswdLine) }}
)

var (
	// Other files of this shape have a number or a space where the password would be.
	passwdLine   = regexp.MustCompile(`^[^:\s,;|]+:($|:|\d*[^\d\s:])`)
	htpasswdLine = regexp.MustCompile(`^[^:]+:(\$|\{SHA\})[^:]*$`)
	// shadowTail is the seven counts of days in /etc/shadow. The sixth is the account's end.
	shadowTail = regexp.MustCompile(`^(?:-?\d*:){5}([^:=]*):\d*$`)
	// masterTail is uid:gid:class:change:expire:gecos:home:shell.
	masterTail = regexp.MustCompile(`^\d+:\d+:[^:]*:\d+:(\d+):([^:]*):[^:]*:[^:]*$`)
	extraField = regexp.MustCompile(`^[a-z][a-z0-9_/]*=|^(nologin|fail|nopassword|nodelay|noauthenticate|proxy|proxy_maybe|disabled|locked|suspended)$`)
)

// fitsPasswd wants every line to match, and one to show that this is not just any
// file with colons: by a hash, or by having all the fields.
func fitsPasswd(in *input, line *regexp.Regexp) bool {
	if in.isJSON() {
		return false
	}
	shown := false
	err := in.eachLine(func(text string, _ int) error {
		if !line.MatchString(trim(text)) {
			return errors.New("it does not fit")
		}
		if !shown {
			fields := strings.Split(text, ":")
			hash := strings.TrimLeft(fields[1], "!*")
			shown = len(fields) >= 7 || likeHash.MatchString(hash) || isHash(hash) || isDES(hash)
		}
		return nil
	})
	return err == nil && shown
}

func openPasswd(r *reader, s *source) (scan, error) {
	return func(each func(Row) error) error {
		return s.eachLine(func(text string, line int) error {
			row := Row{Line: line, Progress: s.progress()}
			if fields := strings.SplitN(text, ":", 8); len(fields) < 2 || strings.ContainsAny(fields[0], "|{") {
				row.Err = errors.New("the line is not NAME:PASSWORD")
			} else {
				r.fillFromPasswd(&row, append(fields, make([]string, 8-len(fields))...))
			}
			return each(row)
		})
	}, nil
}

func (r *reader) fillFromPasswd(row *Row, fields []string) {
	if row.User.Name = trim(fields[0]); row.User.Name == "" {
		row.fail(errNoName)
	}
	r.take(row, "password", "password_hash", fields[1])
	tail := strings.Join(fields[2:], ":")
	if ageing := shadowTail.FindStringSubmatch(tail); ageing != nil {
		r.unused["password ageing"] = true
		r.take(row, "expire", lockPrefix+"shadowexpire", ageing[1])
		return
	}
	if bsd := masterTail.FindStringSubmatch(tail); bsd != nil {
		row.User.DisplayName, _, _ = strings.Cut(bsd[2], ",")
		expireAtSecond(row, int64(number(bsd[1])))
		return
	}
	row.User.DisplayName, _, _ = strings.Cut(fields[4], ",")
	// Mail users mostly share one uid, so it cannot be theirs here.
	for i, name := range []string{2: "uid", 3: "gid", 5: "home", 6: "shell"} {
		if name != "" {
			r.take(row, name, "", fields[i])
		}
	}
	r.takeExtraFields(row, fields[7])
}

// takeExtraFields reads Dovecot's list of NAME=VALUE.
func (r *reader) takeExtraFields(row *Row, list string) {
	for extra := range strings.FieldsSeq(list) {
		name, value, valued := strings.Cut(extra, "=")
		if !valued {
			value = "true"
		}
		switch {
		case !extraField.MatchString(extra):
			// It may be the end of a password that holds a colon.
			r.unused["other fields"] = true
		case name == "nologin", name == "fail":
			row.lock()
		case r.Mailboxes && name == "userdb_quota_rule" && strings.HasPrefix(value, "*:"):
			row.setQuotaRule(value[len("*:"):])
		case r.Mailboxes && name == "userdb_quota_storage_size":
			row.setQuota(value, 1)
		default:
			r.take(row, name, "", value)
		}
	}
}

package importer

import (
	"errors"
	"regexp"
	"strconv"
	"strings"

	"accountserver"
)

var (
	quotaRule = regexp.MustCompile(`(?i)^\*:(storage|bytes)=(\d{1,15})([bkmgt]?)`)
	// shadowTail is the seven counts of days in /etc/shadow. The sixth is the account's end.
	shadowTail = regexp.MustCompile(`^(?:-?\d*:){5}(-?\d*):\d*$`)
)

// readPasswd reads Dovecot's user:password:uid:gid:gecos:home:shell:extra, of
// which htpasswd is the first two fields, or a shadow file.
func (r *reader) readPasswd(in *input) error {
	lines := in.lines()
	for lines.Scan() {
		line := trim(lines.Text())
		if line == "" || line[0] == '#' {
			continue
		}
		row := Row{Line: lines.Line, Progress: in.progress()}
		fields := strings.SplitN(line, ":", 8)
		if len(fields) < 2 {
			row.Err = errors.New("the line is not NAME:PASSWORD")
		} else {
			r.fillFromPasswd(&row, append(fields, make([]string, 8-len(fields))...))
		}
		if err := r.emit(row); err != nil {
			return err
		}
	}
	return lines.Err()
}

func (r *reader) fillFromPasswd(row *Row, fields []string) {
	row.User.Name = trim(fields[0])
	row.setHash(fields[1])
	if ageing := shadowTail.FindStringSubmatch(strings.Join(fields[2:], ":")); ageing != nil {
		r.unused["password ageing"] = true
		applyLock(row, "shadowexpire", ageing[1])
		return
	}
	row.User.DisplayName, _, _ = strings.Cut(fields[4], ",")
	// Mail users mostly share one uid, so it cannot be theirs here.
	for i, name := range []string{2: "uid", 3: "gid", 5: "home", 6: "shell"} {
		if name != "" && fields[i] != "" {
			r.unused[name] = true
		}
	}
	for extra := range strings.FieldsSeq(fields[7]) {
		name, value, _ := strings.Cut(extra, "=")
		switch rule := quotaRule.FindStringSubmatch(value); {
		case name == "nologin", name == "fail":
			row.User.Status = accountserver.UserInactive
		case name == "userdb_quota_rule" && rule != nil && r.Mailboxes:
			row.quota = new(quotaBytes(rule[1], rule[2], strings.ToLower(rule[3])))
		default:
			r.unused[name] = true
		}
	}
}

// quotaBytes gives -1, which the server refuses, for more than it can count.
func quotaBytes(limit, digits, unit string) int64 {
	if unit == "" && strings.EqualFold(limit, "storage") {
		unit = "k"
	}
	n, err := strconv.ParseInt(digits, 10, 64)
	shift := 10 * strings.Index("bkmgt", unit)
	if err != nil || n<<shift>>shift != n {
		return -1
	}
	return n << shift
}

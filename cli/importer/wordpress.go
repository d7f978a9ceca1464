package importer

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// onlyInWordPress are headings that tell its table from others with a user_login.
var onlyInWordPress = []string{"usernicename", "userregistered", "useractivationkey"}

func isWordPress(t *table) bool {
	return t.has("userlogin") && slices.ContainsFunc(onlyInWordPress, t.has)
}

var hexMD5 = regexp.MustCompile(`^[[:xdigit:]]{32}$`)

// wordPressUsers is the table wp_users, which never holds clear text.
var wordPressUsers = dialect{
	fits:   isWordPress,
	fields: map[string]string{"userpass": "password_hash", "spam": "disabled"},
	finish: func(_ *reader, row *Row, _ func(string) string) string {
		if hexMD5.MatchString(row.User.PasswordHash) {
			row.User.PasswordHash = "{MD5.HEX}" + row.User.PasswordHash
		}
		return ""
	},
}

// userStatus settles a column user_status beside a user_login. In WordPress it is 0
// for a user in good standing, which elsewhere means inactive.
type userStatus struct {
	// column is -1 unless the table has it, and --map leaves it open.
	column int
	// numbered is a line whose status is a number, and worded one whose status is not.
	numbered, worded int
}

func suspectWordPress(u *userTable) userStatus {
	if !u.has("userlogin") {
		return userStatus{column: -1}
	}
	return userStatus{column: u.column("userstatus")}
}

func (s *userStatus) see(row record) {
	if s.column < 0 {
		return
	}
	if cell := cellText(row.cells[s.column]); strings.Trim(cell, numerals) != "" {
		s.worded = row.line
	} else if cell != "" && s.numbered == 0 {
		s.numbered = row.line
	}
}

// settle changes the column's field, once every row has been seen.
func (s *userStatus) settle(u *userTable) error {
	if s.numbered == 0 {
		return nil
	}
	if !isWordPress(u.table) || s.worded != 0 {
		return fmt.Errorf("line %d: the number in the column %q is ambiguous: give --map '%[2]s=disabled' if 0 is active, as in WordPress, or --map '%[2]s=status' if 1 is",
			s.numbered, u.headings[s.column])
	}
	u.fields[s.column] = "disabled"
	return nil
}

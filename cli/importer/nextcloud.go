package importer

import "regexp"

var hexSHA1 = regexp.MustCompile(`^[[:xdigit:]]{40}$`)

// nextcloudUsers is the table oc_users, which never holds clear text. Who is disabled
// stands in another table, so only a query that joins the two can tell.
var nextcloudUsers = dialect{
	fits:   func(t *table) bool { return t.has("uid") && t.has("uidlower") },
	fields: map[string]string{"uid": "name", "uidlower": ignored, "password": "password_hash"},
	warn: func(t *table) string {
		if t.has("enabled") || t.has("disabled") {
			return ""
		}
		return "Nextcloud keeps who is disabled in oc_preferences, so every user of this table is active here. docs/reference/import-sources.md has a query that joins the two."
	},
	finish: func(_ *reader, row *Row, _ func(string) string) string {
		if hexSHA1.MatchString(row.User.PasswordHash) {
			row.User.PasswordHash = "{SHA.HEX}" + row.User.PasswordHash
		}
		return ""
	},
}

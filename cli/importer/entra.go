package importer

import (
	"regexp"
	"strings"
)

// entraUsers is the list of users that Entra ID or the Microsoft 365 admin center
// offers for download, or that Microsoft Graph gives. It holds no passwords.
var entraUsers = dialect{
	fits: func(t *table) bool { return t.has("userprincipalname") && !t.has("samaccountname") },
	fields: map[string]string{
		"objectid": "id", "lastpasswordchangetimestamp": "password_changed_at", "lastpasswordchangedatetime": "password_changed_at",
		"usertype": ignored, "softdeletiontimestamp": ignored, "deleteddatetime": ignored, "proxyaddresses": ignored,
	},
	warn: func(t *table) string {
		if t.has("accountenabled") || t.has("blockcredential") || t.has("enabled") {
			return ""
		}
		return "The table has neither accountEnabled nor Block credential, so it does not say who may not sign in."
	},
	finish: func(_ *reader, row *Row, cell func(string) string) string {
		switch {
		case cell("softdeletiontimestamp") != "" || cell("deleteddatetime") != "":
			return "deleted entries"
		case strings.EqualFold(cell("usertype"), "guest") || strings.Contains(strings.ToUpper(row.User.Name), "#EXT#"):
			return "guests from other organisations"
		}
		// The primary address is the one whose type is in capitals.
		if _, rest, found := strings.Cut(cell("proxyaddresses"), "SMTP:"); found && row.User.Email == "" {
			row.User.Email = primaryAddress.FindString(rest)
		}
		return ""
	},
}

// primaryAddress ends where the next address of the list begins.
var primaryAddress = regexp.MustCompile(`^[^@\s]+@[\w.-]+`)

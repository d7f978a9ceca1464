package importer

import (
	"cmp"
	"database/sql"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"accountserver/validators"
)

// postfixAdminTables is PostfixAdmin's database, or a folder with its tables as CSV.
var postfixAdminTables = format{
	name: "postfixadmin", folders: true,
	fits: func(_ *reader, s *source) bool {
		return s.database != nil || s.isFolder() && tableFile(s.path, "mailbox") != "" && tableFile(s.path, "domain") != ""
	},
	open: openPostfixAdmin,
}

// postfixAdminColumns has the columns that each table must have. It may lack a table
// that is not in postfixAdminNeeded.
var (
	postfixAdminColumns = map[string][]string{
		"domain": {"domain", "active"}, "alias_domain": {"alias_domain", "target_domain", "active"},
		"mailbox": {"username", "password", "maildir", "active"}, "alias": {"address", "goto", "active"},
		"admin": {"username", "password", "active"}, "domain_admins": {"username", "domain", "active"},
	}
	postfixAdminNeeded = []string{"domain", "mailbox", "alias"}
)

// postfixAdmin is one database, read whole.
type postfixAdmin struct {
	*reader
	tables map[string][]tableRow
	// aliases has the active rows of the table alias, by their folded address.
	aliases map[string]tableRow
	// mailboxes has the folded addresses of the mailboxes.
	mailboxes map[string]bool
	// repeats gives the domain that each active alias domain repeats.
	repeats map[string]string
	// hosted has the domains that are imported.
	hosted map[string]bool
}

func openPostfixAdmin(r *reader, s *source) (scan, error) {
	p := &postfixAdmin{reader: r, tables: map[string][]tableRow{}}
	if err := p.load(s); err != nil {
		return nil, err
	}
	p.index()
	return func(each func(Row) error) error {
		for _, part := range []func(func(Row) error) error{p.domains, p.users, p.forwards} {
			if err := part(each); err != nil {
				return err
			}
		}
		return nil
	}, nil
}

func (p *postfixAdmin) load(s *source) (err error) {
	var tx *sql.Tx
	if s.database != nil {
		// One transaction sees all tables in one state.
		if tx, err = s.database.Begin(); err != nil {
			return err
		}
		defer func() { _ = tx.Rollback() }()
	} else if !s.isFolder() {
		return errors.New("it is neither a database, a DSN nor a folder of tables")
	}
	for _, name := range slices.Sorted(maps.Keys(postfixAdminColumns)) {
		var found bool
		needed := postfixAdminColumns[name]
		if tx != nil {
			p.tables[name], found, err = readDatabaseTable(tx, name)
		} else {
			p.tables[name], found, err = p.readFolderTable(s.path, name, func(heading string) bool {
				return slices.ContainsFunc(needed, func(column string) bool { return fold(column) == fold(heading) })
			})
		}
		switch {
		case err != nil:
			return fmt.Errorf("the table %s: %w", name, err)
		case !found && slices.Contains(postfixAdminNeeded, name):
			return fmt.Errorf("it has no table %s, as PostfixAdmin has", name)
		case !found:
			p.note("There is no table %s.", name)
		}
		if err := checkPostfixAdminRows(name, p.tables[name]); err != nil {
			return err
		}
	}
	return nil
}

func checkPostfixAdminRows(table string, rows []tableRow) error {
	for _, row := range rows {
		for _, column := range postfixAdminColumns[table] {
			if _, has := row.cells[fold(column)]; !has {
				return fmt.Errorf("the table %s has no column %s", table, column)
			}
		}
		for _, column := range []string{"active", "smtp_active", "backupmx", "superadmin"} {
			if _, err := parseBool(cmp.Or(row.text(column), "0")); err != nil {
				return fmt.Errorf("%s: line %d: %s %w", row.file, row.line, column, err)
			}
		}
	}
	return nil
}

func (row tableRow) text(column string) string { return cellText(row.cells[fold(column)]) }

// flag is false for an empty cell. One that is no flag has stopped the import.
func (row tableRow) flag(column string) bool {
	set, _ := parseBool(cmp.Or(row.text(column), "0"))
	return set
}

func (row tableRow) start() Row { return Row{File: row.file, Line: row.line} }

// domainName takes a domain or an address. A name that is not valid stays as it is, for the server to refuse.
func domainName(text string) string {
	text = text[strings.LastIndex(text, "@")+1:]
	name, _ := validators.Domain(text)
	return cmp.Or(name, text)
}

func (p *postfixAdmin) index() {
	p.aliases, p.mailboxes, p.repeats, p.hosted = map[string]tableRow{}, map[string]bool{}, map[string]string{}, map[string]bool{}
	for _, row := range p.tables["alias"] {
		if row.flag("active") {
			p.aliases[validators.Fold(row.text("address"))] = row
		}
	}
	for _, row := range p.tables["mailbox"] {
		p.mailboxes[validators.Fold(row.text("username"))] = true
	}
	for _, row := range p.tables["domain"] {
		// The row ALL stands for a superadmin's domains.
		p.hosted[domainName(row.text("domain"))] = row.text("domain") != "ALL" && !row.flag("backupmx")
	}
	for _, row := range p.tables["alias_domain"] {
		if row.flag("active") {
			p.repeats[domainName(row.text("alias_domain"))] = domainName(row.text("target_domain"))
		}
	}
}

// tenantOf gives each domain a tenant of its name, which its alias domains share.
func (p *postfixAdmin) tenantOf(domain string) string {
	return cmp.Or(p.Tenant, p.repeats[domain], domain)
}

// targetsOf splits the column goto. It leaves out the address by which PostfixAdmin's vacation script is reached.
func targetsOf(row tableRow, into *Row) (targets []string) {
	for target := range strings.FieldsFuncSeq(row.text("goto"), func(r rune) bool { return r == ',' || isPadding(r) }) {
		if local, _, _ := strings.Cut(target, "@"); strings.EqualFold(local, strings.Replace(row.text("address"), "@", "#", 1)) {
			into.Remarks = append(into.Remarks, "its vacation reply is left behind")
		} else {
			targets = append(targets, target)
		}
	}
	return targets
}

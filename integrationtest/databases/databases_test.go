//go:build !short

package databases_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

const (
	denied = "denied"
	locked = "is locked"
)

// shippedAccount sets the daemon's own account up with the example file.
func shippedAccount(m *host) (dsn string) {
	text, err := os.ReadFile("../../packaging/databases/account.sql")
	h.Check(m.t, err)
	m.works("test", "test", string(text))
	return fmt.Sprintf("accountserver:CHANGE-THIS-password-1@tcp(127.0.0.1:%d)/", m.Port)
}

func TestADatabaseFollowsItsResource(t *testing.T) {
	m := startHost(t)
	dsn := shippedAccount(m)
	h.EachStore(t, func(t *testing.T, store h.Store) {
		m, s := &host{m.MariaDB, t, m.root}, start(t, store, configFor(dsn))
		prefix := strings.NewReplacer("-", "", "/", "", "_", "", " ", "").Replace(store.Name + store.Variant)
		name, lookalike := prefix+"_blog", prefix+"xblog"
		m.exec("CREATE DATABASE "+lookalike, "CREATE TABLE "+lookalike+".secrets (n INT)")
		read, write := "SELECT title FROM "+name+".posts", "UPDATE "+name+".posts SET title = 'first'"

		db := h.CreateUser(t, s.admin, api.NewUser{Name: "mira", Resources: siteWith("mira", name)}).Resources[1]
		s.synced(db)
		h.Equal(t, "the database", m.hasDatabase(name), true)
		m.refuses(name, "", "DO 1", denied)

		reply := h.Must(t, s.User("mira"), api.ResourceSetPassword, api.ResourceSetPasswordRequest{ResourceID: db.ID, Password: password})
		h.Equal(t, "the status in the reply", reply.Resource.Database.Sync.Status, accountserver.SyncPending)
		s.synced(db)
		m.works(name, password, "USE "+name+"; CREATE TABLE posts (title TEXT); INSERT INTO posts VALUES ('first')")
		for _, statement := range []string{"SELECT * FROM " + lookalike + ".secrets", "SELECT * FROM mysql.user", "CREATE DATABASE " + prefix + "yblog", "GRANT SELECT ON `" + prefix + `\_blog` + "`.* TO test@'127.0.0.1'"} {
			m.refuses(name, password, statement, denied)
		}
		h.Lacks(t, s.Dump()+s.Log(), "Blüte", "CHANGE-THIS")

		ended := m.hold(name, password)
		s.setStatus(db.ID, "readonly")
		ended()
		s.synced(db)
		h.Equal(t, "what a reader gets", m.works(name, password, read), "first")
		m.refuses(name, password, write, denied)
		s.setStatus(db.ID, "active")
		s.synced(db)
		m.works(name, password, write)

		s.setStatus(db.ParentID, "inactive")
		s.synced(db)
		m.refuses(name, password, read, locked)
		s.setStatus(db.ParentID, "active")
		s.synced(db)

		ended = m.hold(name, password)
		h.Must(t, s.admin, api.UserDisable, api.UserRequest{Username: "mira"})
		ended()
		s.synced(db)
		m.refuses(name, password, read, locked)
		h.Must(t, s.admin, api.UserEnable, api.UserRequest{Username: "mira"})
		s.synced(db)
		m.works(name, password, write)

		generated := h.Must(t, s.admin, api.ResourceResetPassword, api.ResourceRequest{ResourceID: db.ID}).Password
		s.synced(db)
		m.refuses(name, password, read, denied)
		m.works(name, generated, write)
		h.Must(t, s.admin, api.UserRevokeCredentials, api.UserRevokeCredentialsRequest{Username: "mira"})
		s.synced(db)
		m.refuses(name, generated, read, locked)

		s.setPassword(db, password)
		other := prefix + "-user"
		h.Must(t, s.admin, api.ResourceUpdate, api.ResourceUpdateRequest{ResourceID: db.ID, ResourceChanges: api.ResourceChanges{Database: &api.DatabaseChanges{User: &other}}})
		s.synced(db)
		h.Equal(t, "the old account", m.hasAccount(name), false)
		h.Refused(t, s.admin, api.DatabasePurge, api.DatabasePurgeRequest{Name: name}, conflict)

		ended = m.hold(other, password)
		h.Must(t, s.admin, api.UserDelete, api.UserRequest{Username: "mira"})
		ended()
		h.Equal(t, "what is kept", s.kept(), []string{name + " on 1"})
		h.Equal(t, "the account", m.hasAccount(other), false)
		h.Equal(t, "the kept rows", m.count(name+".posts"), 1)
		heir := api.UserCreateRequest{User: api.NewUser{Name: "olaf", Resources: siteWith("olaf", name)}}
		h.Refused(t, s.admin, api.UserCreate, heir, conflict)
		h.Contains(t, h.Must(t, s.admin, api.ResourceCheckAvailability, api.ResourceCheckAvailabilityRequest{Type: "db", Name: name}).Reason, "purges")
		// Nor does the old resource's id bring the data.
		row := api.PortableUser{Name: "olaf", Resources: []api.PortableResource{{ID: "site", Type: "web", Name: "olaf"}, {ID: db.ID, Type: "db", Name: name, ParentID: "site"}}}
		h.IsError(t, h.Must(t, s.admin, api.UserImport, api.UserImportRequest{Rows: []api.ImportRow{{User: row}}}).Results[0].Error, conflict)

		h.Must(t, s.admin.With(api.Options{DryRun: true}), api.DatabasePurge, api.DatabasePurgeRequest{Name: name})
		h.Equal(t, "what a dry run keeps", s.kept(), []string{name + " on 1"})
		h.Must(t, s.admin, api.DatabasePurge, api.DatabasePurgeRequest{Name: name})
		h.Equal(t, "what is kept", s.kept(), nil)
		h.Equal(t, "the purged database", m.hasDatabase(name), false)
		h.Must(t, s.admin, api.DatabasePurge, api.DatabasePurgeRequest{Name: name})
		s.synced(h.Must(t, s.admin, api.UserCreate, heir).User.Resources[1])
		h.Equal(t, "the heir's tables", m.count("information_schema.tables WHERE table_schema = '"+name+"'"), 0)
	})
}

func TestWhatOthersMadeIsLeftAloneAndDriftIsRepaired(t *testing.T) {
	t.Parallel()
	// Each option changes how a statement must be quoted.
	m := startHost(t, servers.ByVendor("--sql-mode=NO_BACKSLASH_ESCAPES,ANSI_QUOTES", "--partial-revokes=ON"))
	proxy := servers.NewProxy(t, fmt.Sprintf("127.0.0.1:%d", m.Port))
	s := start(t, h.SQLite, configFor("test:test@tcp("+proxy.Addr+")/"))

	m.exec("CREATE DATABASE payroll", "CREATE TABLE payroll.staff (n INT)", "CREATE USER backup@'127.0.0.1' IDENTIFIED BY 'their own'")
	payroll, backup := s.create("eve", "payroll"), s.create("ivo", "backup")
	h.Contains(t, s.await(payroll, accountserver.SyncFailed), "a database of this name", "left alone")
	h.Contains(t, s.await(backup, accountserver.SyncFailed), "an account of this name", "left alone")
	h.Equal(t, "what was made", []bool{m.hasAccount("payroll"), m.hasDatabase("backup")}, []bool{false, false})
	for _, db := range []accountserver.Resource{payroll, backup} {
		h.Must(t, s.admin, api.ResourceDelete, api.ResourceRequest{ResourceID: db.ID})
		h.Must(t, s.admin, api.DatabasePurge, api.DatabasePurgeRequest{Name: db.Name})
	}
	h.Equal(t, "what is kept", s.kept(), nil)
	m.count("payroll.staff")
	m.works("backup", "their own", "DO 1")

	db := s.create("mira", "my_blog")
	s.synced(db)
	ended := m.hold("my_blog", password)
	h.Equal(t, "drift", s.repair(), nil)
	h.Equal(t, "connections after a comparison", m.count("information_schema.processlist WHERE user = 'my_blog'"), 1)
	for _, drift := range []string{
		"GRANT SELECT ON payroll.* TO my_blog@'%'", "ALTER USER my_blog@'%' IDENTIFIED BY 'changed by hand'",
		"ALTER USER my_blog@'%' ACCOUNT LOCK", "DROP USER my_blog@'%'", "DROP DATABASE my_blog",
	} {
		m.exec(drift)
		h.Equal(t, "drift after "+drift, s.repair(), []string{"my_blog"})
		m.works("my_blog", password, "CREATE TABLE IF NOT EXISTS my_blog.posts (n INT)")
		m.refuses("my_blog", password, "SELECT * FROM payroll.staff", denied)
		h.Equal(t, "drift after the repair", s.repair(), nil)
	}
	ended()

	// Writes go on during an outage, and arrive after it, also across a restart.
	proxy.Cut()
	h.Must(t, s.admin, api.UserDisable, api.UserRequest{Username: "mira"})
	late := s.create("olaf", "late")
	h.Lacks(t, s.await(db, accountserver.SyncFailed), "127.0.0.1")
	h.Equal(t, "unreachable", h.Must(t, s.admin, api.DatabaseReconcile, api.Empty{}).Unreachable, []string{"1"})
	h.Lacks(t, s.Dump()+s.Log(), "Blüte")
	s.Restart()
	proxy.Heal()
	s.synced(db)
	s.synced(late)
	m.refuses("my_blog", password, "DO 1", locked)
	m.works("late", password, "USE late")

	s.Configure(strings.Replace(configFor(m.dsn()), `"}`, `", client_host: 127.0.0.1}`, 1))
	s.Restart()
	s.repair()
	h.Equal(t, "accounts at the old host", m.count("mysql.user WHERE User = 'late' AND Host = '%'"), 0)
	m.works("late", password, "USE late")

	// The database server cannot be given a password of which only our hash is known.
	row := h.Must(t, s.admin, api.UserExport, api.UserExportRequest{Hashes: true}).Users[3]
	row.ID, row.UID, row.Name = "", 0, "zora"
	row.Resources[0].ID, row.Resources[0].Name, row.Resources[0].ResourceChanges = "site", "zora", api.ResourceChanges{}
	row.Resources[1].ID, row.Resources[1].Name, row.Resources[1].ResourceChanges, row.Resources[1].ParentID = "db", "imported", api.ResourceChanges{}, "site"
	h.Equal(t, "the import", h.Must(t, s.admin, api.UserImport, api.UserImportRequest{Rows: []api.ImportRow{{User: row}}}).Results[0].Outcome, api.ImportCreated)
	imported := accountserver.Resource{ID: "db"}
	h.Contains(t, s.await(imported, accountserver.SyncFailed), "set it again")
	s.setPassword(imported, password)
	s.synced(imported)
	m.works("imported", password, "USE imported")
}

func TestAMoveCarriesNoData(t *testing.T) {
	t.Parallel()
	first, second := startHost(t), startHost(t)
	// The shard 3 shares the server of 2, and so does 4, by another address.
	s := start(t, h.SQLite, configFor(first.dsn(), second.dsn(), second.dsn(), "test:test@tcp("+servers.NewProxy(t, fmt.Sprintf("127.0.0.1:%d", second.Port)).Addr+")/"))
	db := s.create("mira", "blog")
	s.synced(db)
	first.works("blog", password, "USE blog; CREATE TABLE posts (title TEXT); INSERT INTO posts VALUES ('first')")
	moveTo := func(shard string, copied ...string) api.ResourceMoveRequest {
		return api.ResourceMoveRequest{ResourceID: db.ParentID, Shard: shard, DataMoved: copied != nil, CopiedDatabases: copied}
	}

	h.Refused(t, s.admin, api.ResourceMove, moveTo("2"), conflict, "data_moved")
	h.Refused(t, s.admin, api.ResourceMove, moveTo("9"), conflict, "data_moved")
	h.Refused(t, s.Principal("", accountserver.PermissionResourceWrite), api.ResourceMove, moveTo("2", "blog"), accountserver.CodeForbidden)
	row := h.Must(t, s.admin, api.UserExport, api.UserExportRequest{}).Users[0]
	row.Resources[0].Shard, row.Resources[1].Shard = "2", "2"
	result := h.Must(t, s.admin, api.UserImport, api.UserImportRequest{Rows: []api.ImportRow{{User: row}}, Update: true, Complete: true}).Results[0]
	h.Contains(t, h.IsError(t, result.Error, conflict).Message, "resource/move")

	s.setStatus(db.ID, "readonly")
	s.synced(db)
	dump, err := first.command("mariadb-dump", "blog", password, "--no-tablespaces", "--databases", "blog").Output()
	h.Check(t, err)
	second.works("test", "test", string(dump))

	// Meanwhile the owner adds a database that is named like one of the operator's on the new server.
	second.exec("CREATE DATABASE pdns")
	late := h.Must(t, s.User("mira"), api.ResourceCreate, api.ResourceCreateRequest{Username: "mira", Resources: []api.NewResource{{Type: "db", Name: "pdns", ParentID: db.ParentID}}}).Resources[0]
	h.Contains(t, h.Refused(t, s.admin, api.ResourceMove, moveTo("2", "blog"), conflict, "data_moved").Message, "pdns")
	h.Must(t, s.admin, api.ResourceDelete, api.ResourceRequest{ResourceID: late.ID})
	h.Must(t, s.admin, api.DatabasePurge, api.DatabasePurgeRequest{Name: "pdns"})
	h.Refused(t, s.admin, api.ResourceMove, moveTo("2", "blog", "pdns"), accountserver.CodeInvalid, "copied_databases[1]")
	h.Refused(t, s.admin, api.ResourceMove, api.ResourceMoveRequest{ResourceID: db.ParentID, Shard: "2", DataMoved: true}, conflict, "data_moved")

	h.Must(t, s.admin, api.ResourceMove, moveTo("2", "blog"))
	s.setStatus(db.ID, "active")
	s.synced(db)
	h.Equal(t, "the moved data", second.works("blog", password, "SELECT title FROM blog.posts"), "first")
	h.Equal(t, "what is kept", s.kept(), []string{"blog on 1"})
	h.Equal(t, "on the old server", []bool{first.hasAccount("blog"), first.hasDatabase("blog")}, []bool{false, true})
	h.Refused(t, s.admin, api.DatabasePurge, api.DatabasePurgeRequest{Name: "blog"}, accountserver.CodeInvalid, "shard")
	h.Must(t, s.admin, api.DatabasePurge, api.DatabasePurgeRequest{Name: "blog", Shard: "1"})
	h.Equal(t, "what is kept", s.kept(), nil)
	h.Equal(t, "the old copy", first.hasDatabase("blog"), false)

	h.Must(t, s.admin, api.ResourceMove, moveTo("3"))
	s.synced(db)
	h.Equal(t, "what a move on one server keeps", s.kept(), nil)
	second.works("blog", password, "SELECT title FROM blog.posts")

	h.Must(t, s.admin, api.ResourceMove, moveTo("4", "Blog"))
	s.idle()
	s.repair()
	h.Must(t, s.admin, api.DatabasePurge, api.DatabasePurgeRequest{Name: "blog", Shard: "3"})
	h.Equal(t, "what a purge of data in use keeps", s.kept(), []string{"blog on 3"})
	h.Equal(t, "the data", second.works("blog", password, "SELECT title FROM blog.posts"), "first")
}

func TestADatabaseChangesHandsButNotItsName(t *testing.T) {
	t.Parallel()
	m := startHost(t)
	s := start(t, h.SQLite, configFor(m.dsn()))
	db, gone := s.create("mira", "blog"), s.create("olaf", "shop")
	s.synced(db)
	s.synced(gone)
	m.works("blog", password, "CREATE TABLE blog.posts (n INT)")
	h.Must(t, s.admin, api.ResourceDelete, api.ResourceRequest{ResourceID: gone.ParentID})
	rename := func(db accountserver.Resource, name string) api.ResourceRenameRequest {
		return api.ResourceRenameRequest{ResourceID: db.ID, Name: name}
	}
	h.Contains(t, h.Refused(t, s.admin, api.ResourceRename, rename(db, "diary"), conflict).Message, "cannot be renamed")

	// On a shard without a server a database is only a record, but kept names are taken there too.
	site := siteWith("ivo", "notes")
	site[0].Shard = "9"
	recorded := h.CreateUser(t, s.admin, api.NewUser{Name: "ivo", Resources: site}).Resources[1]
	h.Refused(t, s.admin, api.ResourceRename, rename(recorded, "shop"), conflict)
	h.Equal(t, "its sync", h.Must(t, s.admin, api.ResourceRename, rename(recorded, "diary")).Resource.Database.Sync, nil)

	ended := m.hold("blog", password)
	h.Must(t, s.admin, api.ResourceTransfer, api.ResourceTransferRequest{ResourceID: db.ParentID, Username: "olaf"})
	ended()
	s.synced(db)
	m.refuses("blog", password, "DO 1", locked)
	s.setPassword(db, h.Password)
	h.Must(t, s.admin, api.UserDelete, api.UserRequest{Username: "mira"})
	h.Equal(t, "what is kept", s.kept(), []string{"shop on 1"})
	m.works("blog", h.Password, "SELECT * FROM blog.posts")
}

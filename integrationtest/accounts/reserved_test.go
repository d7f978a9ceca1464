package accounts_test

import (
	"slices"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestNoNameLeadsToAnothersChosenPlace(t *testing.T) {
	scenario(t, "website_root_dir: /srv/www", func(t *testing.T, s *h.Server, admin *h.Caller) {
		database := resource("db", "blog")
		database.Database = &api.DatabaseChanges{User: new("shop")}
		site := resource("web", "blog", database)
		site.Web = &api.SiteChanges{DocumentRoot: new("voss/blog")}
		login := resource("dav", "files")
		login.DAV = &api.WebDAVChanges{Homedir: new("_dav/old/files")}
		box := mailbox("mira@example.org")
		box.Email.Maildir = new("example.org/maiden/Maildir")
		create(t, admin, "mira", site, login, box)
		create(t, admin, "eve")

		eve, panel := s.User("eve"), s.Principal("", "resource.write")
		for _, wanted := range []api.NewResource{
			resource("web", "voss"), resource("web", "mine", resource("db", "shop")), resource("dav", "old"), mailbox("maiden@example.org"),
		} {
			h.Refused(t, eve, api.ResourceCreate, add("eve", wanted), conflict)
			h.Refused(t, panel, api.ResourceCreate, add("eve", wanted), conflict)
			h.Must(t, panel.With(api.Options{DryRun: true}), api.ResourceCreate, add("mira", wanted))
			h.Must(t, admin.With(api.Options{DryRun: true}), api.ResourceCreate, add("eve", wanted))
		}
		h.Equal(t, "whether the site is available", available(t, eve, "web", "voss"), false)

		// A place that followed from a name does not keep that name from others.
		plain := h.Must(t, panel, api.ResourceCreate, add("mira", resource("web", "plain", resource("dav", "plain")))).Resources
		h.Must(t, panel, api.ResourceDelete, byID(plain[0].ID))
		h.Must(t, panel, api.ResourceCreate, add("eve", resource("web", "plain")))

		// A folder that holds two users' sites is neither's.
		beside := resource("web", "beside")
		beside.Web = &api.SiteChanges{DocumentRoot: new("/srv/www/voss/beside")}
		h.Must(t, admin, api.ResourceCreate, add("eve", beside))
		for _, name := range []string{"mira", "eve"} {
			h.Refused(t, panel, api.ResourceCreate, add(name, resource("web", "voss")), conflict)
		}
	})
}

func TestNobodyInheritsAFolder(t *testing.T) {
	scenario(t, "website_root_dir: /srv/www", func(t *testing.T, s *h.Server, admin *h.Caller) {
		site, login := resource("web", "blog", resource("dav", "upload")), resource("dav", "files")
		// give returns the folders of the site, of its login and of the login that stands alone.
		give := func(caller *h.Caller, name string) (made []accountserver.Resource, folders []string) {
			made = h.Must(t, caller, api.ResourceCreate, add(name, site, login)).Resources
			return made, []string{made[0].Web.DocumentRoot, made[1].DAV.Homedir, made[2].DAV.Homedir}
		}
		takeAway := func(made []accountserver.Resource) {
			h.Must(t, admin, api.ResourceDelete, byID(made[0].ID))
			h.Must(t, admin, api.ResourceDelete, byID(made[2].ID))
		}
		for _, name := range []string{"omar", "eve", "ivo"} {
			create(t, admin, name)
		}
		derived := []string{"/srv/www/blog", "/srv/www/blog", "/srv/www/_dav/files"}
		made, _ := give(admin, "omar")
		takeAway(made)
		_, folders := give(s.User("omar"), "omar")
		h.Equal(t, "what a user gets back", folders, derived)
		h.Must(t, admin, api.UserDelete, api.UserRequest{Username: "omar"})

		made, eves := give(s.User("eve"), "eve")
		for i := range eves {
			h.Contains(t, eves[i], derived[i]+"+")
		}
		h.Equal(t, "the folder of the site's login", eves[1], eves[0])
		takeAway(made)
		made, folders = give(s.User("eve"), "eve")
		h.Equal(t, "what the next user gets back", folders, eves)

		// What a user has given away is no longer its own.
		for _, root := range []accountserver.Resource{made[0], made[2]} {
			h.Must(t, admin, api.ResourceTransfer, api.ResourceTransferRequest{ResourceID: root.ID, Username: "ivo"})
		}
		takeAway(made)
		made, folders = give(s.User("eve"), "eve")
		for i := range folders {
			h.Contains(t, folders[i], derived[i]+"+")
			h.Lacks(t, folders[i], eves[i])
		}

		// An import derives a login's folder from its site's name.
		row := api.PortableUser{Name: "eve", Resources: []api.PortableResource{{ID: "site", Type: "web", Name: "blog"}, {Type: "dav", Name: "imported", ParentID: "site"}}}
		h.Must(t, admin, api.UserImport, api.UserImportRequest{Rows: []api.ImportRow{{User: row}}, Update: true})
		all := h.GetUser(t, admin, "eve").Resources
		imported := all[slices.IndexFunc(all, func(r accountserver.Resource) bool { return r.Name == "imported" })]
		h.Equal(t, "the folder of an imported login", imported.DAV.Homedir, folders[0])

		update := api.ResourceUpdateRequest{ResourceID: made[0].ID}
		update.Web = &api.SiteChanges{DocumentRoot: new("blog")}
		h.Equal(t, "a folder that is handed over", h.Must(t, admin, api.ResourceUpdate, update).Resource.Web.DocumentRoot, derived[0])

		shop := h.Must(t, admin, api.ResourceCreate, add("eve", resource("domain", "shop.example"))).Resources[0]
		h.Must(t, admin, api.ResourceRename, api.ResourceRenameRequest{ResourceID: shop.ID, Name: "store.example"})
		h.Contains(t, h.Must(t, admin, api.ResourceCreate, add("ivo", resource("domain", "shop.example"))).Resources[0].Domain.DocumentRoot, "/srv/www/shop.example+")
	})
}

package accounts_test

import (
	"testing"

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

		// A place that follows from a name is as free as that name.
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

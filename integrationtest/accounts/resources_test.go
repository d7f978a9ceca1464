package accounts_test

import (
	"fmt"
	"testing"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestASiteMovesAndGoesWithItsDatabases(t *testing.T) {
	scenario(t, "shards: {available: {web: [one]}, allowed: {web: [one, two]}}", func(t *testing.T, _ *h.Server, admin *h.Caller) {
		made := create(t, admin, "mira", resource("web", "blog", resource("db", "posts")), resource("web", "shop")).Resources
		site, db := made[0], made[1]
		h.Equal(t, "derived", []string{site.Web.DocumentRoot, db.Database.User, db.ParentID}, []string{"/var/www/blog", "posts", site.ID})
		h.Refused(t, admin, api.ResourceCreate, add("mira", resource("db", "orphan")), invalid, "resources[0].parent_id")

		h.Refused(t, admin, api.ResourceMove, api.ResourceMoveRequest{ResourceID: site.ID, Shard: "three"}, invalid, "shard")
		h.Equal(t, "moved", h.Must(t, admin, api.ResourceMove, api.ResourceMoveRequest{ResourceID: db.ID, Shard: "two"}).MovedIDs, []string{site.ID, db.ID})
		shards := each(h.GetUser(t, admin, "mira").Resources, func(r accountserver.Resource) string { return r.OriginalShard + ">" + r.Shard })
		h.Equal(t, "shards", shards, []string{"one>two", "one>two", "one>one"})
		page := h.Must(t, admin, api.ResourceSearch, api.ResourceSearchRequest{Shard: "two", Page: api.Page{Limit: 1}})
		next := h.Must(t, admin, api.ResourceSearch, api.ResourceSearchRequest{Shard: "two", Page: api.Page{Cursor: page.NextCursor}})
		h.Equal(t, "pages", each(append(page.Resources, next.Resources...), func(r api.OwnedResource) string { return r.Name }), []string{"blog", "posts"})

		update := api.ResourceUpdateRequest{ResourceID: site.ID, Description: new("Notes")}
		for _, path := range []string{"/etc", "../etc", "/var/www-other", "/var/www"} {
			update.Web = &api.SiteChanges{DocumentRoot: &path}
			h.Refused(t, admin, api.ResourceUpdate, update, invalid, "web.document_root")
		}
		update.Web.DocumentRoot = new("mira/blog")
		h.Must(t, admin, api.ResourceUpdate, update)
		got := h.Must(t, admin, api.ResourceGet, byID(site.ID))
		h.Equal(t, "updated", []string{got.Owner, got.Resource.Description, got.Resource.Web.DocumentRoot}, []string{"mira", "Notes", "/var/www/mira/blog"})
		h.Refused(t, admin, api.ResourceGet, byID(site.ID+" "), notFound)

		h.Equal(t, "deleted", h.Must(t, admin, api.ResourceDelete, byID(site.ID)).DeletedIDs, []string{site.ID, db.ID})
		h.Refused(t, admin, api.ResourceGet, byID(db.ID), notFound)
	})
}

func TestEnableBringsBackEachStatus(t *testing.T) {
	scenario(t, "", func(t *testing.T, _ *h.Server, admin *h.Caller) {
		made := create(t, admin, "mira", resource("web", "one"), resource("web", "two"), resource("web", "three")).Resources
		statuses := func() string {
			return fmt.Sprint(each(h.GetUser(t, admin, "mira").Resources, func(r accountserver.Resource) accountserver.ResourceStatus { return r.Status }))
		}
		h.Must(t, admin, api.ResourceSetStatus, setStatus(made[1].ID, "inactive"))
		h.Must(t, admin, api.UserDisable, named("mira"))
		h.Must(t, admin, api.UserDisable, named("mira"))
		h.Must(t, admin, api.ResourceSetStatus, setStatus(made[2].ID, "readonly"))
		h.Must(t, admin, api.ResourceCreate, add("mira", resource("web", "four")))
		h.Equal(t, "disabled", statuses(), "[inactive inactive inactive inactive]")
		h.Must(t, admin, api.UserEnable, named("mira"))
		h.Equal(t, "enabled", statuses(), "[active inactive readonly active]")
	})
}

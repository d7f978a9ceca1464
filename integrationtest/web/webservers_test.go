//go:build !short

package web_test

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

func TestNginx(t *testing.T) {
	t.Parallel()
	x := staffSite(t)
	x.write("html/members/index.html", "for members")
	x.write("html/stats/index.html", "for the owner")
	visitor := x.visitor(x.nginx("web/nginx-site.conf", "/var/www/html", x.in("html"), "127.0.0.1:8080", x.application(),
		"    # For every user.", "location /forgotten/ { auth_request /_accountserver; }"))
	mira, omar := as(visitor, "mira", h.Password), as(visitor, "omar", h.Password)
	wantStatus(t, "nobody", visitor.Get("/members/"), 401)
	h.Equal(t, "any user", string(omar.Get("/members/?page=2").Body), "for members")
	h.Equal(t, "the owner", string(mira.Get("/stats/").Body), "for the owner")
	wantStatus(t, "not the owner", omar.Get("/stats/"), 403)
	wantStatus(t, "a location with no question", mira.Get("/forgotten/"), 403)
	wantStatus(t, "the internal location", mira.Get("/_accountserver"), 404)
	x.checkStaffOnly(visitor)
}

func TestNginxWebDAV(t *testing.T) {
	t.Parallel()
	x := newHost(start(t, h.SQLite, remembering+"website_root_dir: "+t.TempDir()))
	login := x.davLogin("mira", "files")
	x.davLogin("omar", "other")
	visitor := x.visitor(x.nginx("web/nginx-dav.conf"))
	files, large := as(visitor, "Files", davPassword), strings.Repeat("x", 2<<20)

	wantStatus(t, "no password", visitor.Send(http.MethodPut, "/note.txt", "hello"), 401)
	wantStatus(t, "a name that is no login's", as(visitor, "files&write=0 x", davPassword).Get("/note.txt"), 401)
	wantStatus(t, "an upload", files.Send(http.MethodPut, "/note.txt", large), 201)
	stored, err := os.ReadFile(filepath.Join(login.DAV.Homedir, "note.txt"))
	h.Check(t, err)
	h.Equal(t, "the size of the file", len(stored), len(large))
	wantStatus(t, "another login's folder", as(visitor, "other", davPassword).Get("/note.txt"), 404)

	x.setStatus(login, "readonly")
	wantStatus(t, "a download", files.Get("/note.txt"), 200)
	wantStatus(t, "a deletion", files.WithHeader("X-Original-Method", "GET").Send(http.MethodDelete, "/note.txt", ""), 403)
	x.disable("mira")
	wantStatus(t, "a disabled owner", files.Get("/note.txt"), 401)

	h.Must(t, x.admin, api.UserDelete, api.UserRequest{Username: "mira"})
	x.davLogin("eve", "files")
	wantStatus(t, "a file of the name's last holder", files.Get("/note.txt"), 404)
	wantStatus(t, "an upload by its next holder", files.Send(http.MethodPut, "/note.txt", "hello"), 201)
}

func TestCaddy(t *testing.T) {
	t.Parallel()
	x := staffSite(t)
	addr := x.freeAddr()
	site := x.install("web/Caddyfile", "127.0.0.1:4040", x.Addr, "/etc/caddy/accountserver-ca.pem", x.serverCA(), "127.0.0.1:8080", x.application(),
		"www.example.org {", "https://"+addr+" {\n\tbind 127.0.0.1\n\ttls "+x.certificate.CertFile+" "+x.certificate.KeyFile)
	config := x.write("Caddyfile", "{\n\tadmin off\n\tauto_https off\n}\nimport "+site+"\n")
	env := []string{"ACCOUNT_KEY=" + x.key, "XDG_CONFIG_HOME=" + x.dir, "XDG_DATA_HOME=" + x.dir}
	x.logOnFailure(servers.StartProcess(t, listening("tcp", addr), env, "caddy", "run", "--config", config))
	visitor := x.visitor(addr)
	wantStatus(t, "nobody", visitor.Get("/members/"), 401)
	page := wantStatus(t, "any user, whose query is no question", as(visitor, "omar", h.Password).Get("/members/?dav=files"), 200)
	h.Equal(t, "what the application got", string(page.Body), `user=["omar"] secrets=""`)
	x.checkStaffOnly(visitor)
}

//go:build !short

package web_test

import (
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/user"
	"path/filepath"
	"strings"
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

// host is a folder in which real servers run on the example files of packaging/.
type host struct {
	*world
	dir, account string
	ca           *servers.CA
	certificate  *servers.Certificate
}

func newHost(w *world) *host {
	// The path of a socket must be short, which that of t.TempDir is not.
	dir, err := os.MkdirTemp("", "web")
	h.Check(w.t, err)
	w.t.Cleanup(func() { os.RemoveAll(dir) })
	me, err := user.Current()
	h.Check(w.t, err)
	ca := servers.NewCA(w.t)
	return &host{w, dir, me.Username, ca, ca.Issue(w.t, "localhost")}
}

func (x *host) in(name string) string { return filepath.Join(x.dir, name) }

func (x *host) write(name, text string) string {
	h.Check(x.t, os.MkdirAll(filepath.Dir(x.in(name)), 0o700))
	h.Check(x.t, os.WriteFile(x.in(name), []byte(text), 0o700))
	return x.in(name)
}

// install copies an example, with the paths and addresses of this test in place of
// those of a real host. Each pair is a text that the example must have, and its stand-in.
func (x *host) install(example string, pairs ...string) string {
	x.t.Helper()
	text, err := os.ReadFile(filepath.Join(h.Root(), "packaging", example))
	h.Check(x.t, err)
	for i := 0; i < len(pairs); i += 2 {
		h.Contains(x.t, string(text), pairs[i])
	}
	return x.write(example, strings.NewReplacer(pairs...).Replace(string(text)))
}

func (x *host) serverCA() string { return filepath.Join(x.DataDir, "tls", "ca.pem") }

func (x *host) freeAddr() string { return fmt.Sprint("127.0.0.1:", servers.FreePort(x.t)) }

func listening(network, addr string) func() error {
	return func() error {
		conn, err := net.Dial(network, addr)
		if err == nil {
			conn.Close()
		}
		return err
	}
}

// logOnFailure shows what a server printed if the test fails.
func (x *host) logOnFailure(p *servers.Process) {
	x.t.Cleanup(func() {
		if x.t.Failed() {
			x.t.Log(p.Output())
		}
	})
}

// visitor calls a web server that has the host's certificate.
func (x *host) visitor(addr string) *h.Caller {
	c := x.Bearer("", x.ca.File)
	c.URL = "https://" + addr
	return c
}

// nginx serves one example, and returns its address.
func (x *host) nginx(example string, pairs ...string) string {
	addr := x.freeAddr()
	auth := x.install("web/nginx-auth.conf", "/etc/nginx/accountserver-ca.pem", x.serverCA(),
		"/etc/nginx/accountserver-key.conf", x.write("key.conf", "proxy_set_header Account-Key "+x.key+";\n"))
	site := x.install(example, append(pairs, "listen 443", "listen "+addr, "/etc/nginx/snippets/accountserver-auth.conf", auth,
		"/etc/ssl/certs/example.org.pem", x.certificate.CertFile, "/etc/ssl/private/example.org.key", x.certificate.KeyFile)...)
	config := "daemon off; master_process off; pid " + x.in("nginx.pid") + "; events {}\nhttp { access_log off;\n"
	if os.Geteuid() == 0 {
		config = "user root; " + config
	}
	for _, kind := range []string{"client_body", "proxy", "fastcgi", "uwsgi", "scgi"} {
		config += kind + "_temp_path " + x.in(kind) + ";\n"
	}
	config += "include " + x.install("web/nginx-upstream.conf", "127.0.0.1:4040", x.Addr) + ";\ninclude " + site + ";\n}\n"
	x.logOnFailure(servers.StartProcess(x.t, listening("tcp", addr), nil, "/usr/sbin/nginx", "-e", "stderr", "-c", x.write("nginx.conf", config)))
	return addr
}

// application answers with what it was told of the visitor, and returns its address.
func (x *host) application() string {
	s := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, "user=%q secrets=%q", r.Header.Values("Account-User"), r.Header.Get("Authorization")+r.Header.Get("Account-Key"))
	}))
	x.t.Cleanup(s.Close)
	return s.Listener.Addr().String()
}

// staffSite is a server where mira is of the group staff and owns the site blog, and omar is not.
func staffSite(t *testing.T) *host {
	w := start(t, h.SQLite, remembering)
	w.user("mira", api.NewResource{Type: "web", Name: "blog"})
	w.user("omar")
	w.group("staff", "mira")
	w.group("guests", "omar")
	return newHost(w)
}

// checkStaffOnly is what every web server's example must do at /staff/. It ends with
// mira disabled and the account server stopped.
func (x *host) checkStaffOnly(visitor *h.Caller) {
	t := x.t
	mira, omar := as(visitor, "mira", h.Password), as(visitor, "omar", h.Password)
	h.Contains(t, wantStatus(t, "no password", visitor.Get("/staff/"), 401).Header.Get("WWW-Authenticate"), "Basic realm=")
	wantStatus(t, "a wrong password", as(visitor, "mira", "wrong password").Get("/staff/"), 401)
	wantStatus(t, "no member", omar.Get("/staff/"), 403)
	wantStatus(t, "a query of the visitor's own", omar.Get("/staff/?group=guests"), 403)
	page := wantStatus(t, "a member", mira.WithHeader("Account-User", "omar").WithHeader("Account-Key", "acsk_other").Get("/staff/?page=2"), 200)
	h.Contains(t, string(page.Body), `user=["mira"]`)
	h.Lacks(t, string(page.Body), x.key, "Basic")
	wantStatus(t, "a form", mira.Send(http.MethodPost, "/staff/", "text=hello"), 200)

	x.disable("mira")
	wantStatus(t, "a disabled member", mira.Get("/staff/"), 401)
	x.Stop()
	if status := omar.Get("/staff/").Status; status < 500 {
		t.Fatalf("got %d without the account server", status)
	}
}

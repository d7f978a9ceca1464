package web_test

import (
	"fmt"
	"path/filepath"
	"runtime"
	"sync"
	"testing"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend/cache"
	h "accountserver/integrationtest/harness"
)

func TestWhoMayPass(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		w := start(t, store, remembering)
		owned := w.user("mira", api.NewResource{Type: "web", Name: "blog"}, api.NewResource{Type: "domain", Name: "bücher.test"}).Resources
		w.user("omar")
		w.group("staff", "mira")
		proxy := w.proxy()
		mira, omar := as(proxy, "Mira", h.Password), as(proxy, "omar", h.Password)

		h.Equal(t, "the user", ask(t, mira, "", 200).Header.Get("Account-User"), "mira")
		for _, query := range []string{"group=staff", "group=Staff", "site=blog", "site=blog&write=1", "site=B%C3%BCcher.test", "site=xn--bcher-kva.test"} {
			ask(t, mira, query, 200)
			ask(t, omar, query, 403)
			ask(t, proxy, query, 401)
		}
		ask(t, mira, "group=nothing", 403)
		ask(t, mira, "site=nothing", 403)
		ask(t, as(proxy, "mira", "wrong password"), "group=nothing", 401)
		ask(t, as(proxy, "nobody", h.Password), "", 401)
		ask(t, as(proxy, "mi\x00ra", "pass\nword"), "", 401)

		blog := owned[0]
		if blog.Name != "blog" {
			blog = owned[1]
		}
		w.setStatus(blog, "readonly")
		ask(t, mira, "site=blog", 200)
		ask(t, mira, "site=blog&write=1", 403)
		w.setStatus(blog, "inactive")
		ask(t, mira, "site=blog", 403)
		w.post("group/update", `"group":"staff","disabled":true`)
		ask(t, mira, "group=staff", 403)

		w.disable("mira")
		ask(t, mira, "", 401)
	})
}

func TestWebDAVLogins(t *testing.T) {
	t.Parallel()
	w := start(t, h.SQLite, remembering)
	files := w.davLogin("mira", "files")
	w.davLogin("omar", "other")
	login := as(w.proxy(), "files", davPassword)
	header := ask(t, login, "dav=files&write=1", 200).Header
	h.Equal(t, "the login and its folder", []string{header.Get("Account-User"), header.Get("Account-Homedir")}, []string{"files", files.DAV.Homedir})
	ask(t, login, "dav=other", 401)
	ask(t, login, "", 401)
	ask(t, as(w.proxy(), "mira", h.Password), "dav=files", 401)
	ask(t, as(w.proxy(), "files", h.Password), "dav=files", 401)
	ask(t, login.WithHeader("Account-Key", w.hostKey("rival")), "dav=files", 401)

	w.setStatus(files, "readonly")
	ask(t, login.WithHeader("X-Forwarded-Method", "PROPFIND"), "dav=files", 200)
	ask(t, login.WithHeader("X-Forwarded-Method", "PUT").WithHeader("X-Original-Method", "GET"), "dav=files", 403)
	ask(t, login, "dav=files&write=1", 403)
	w.disable("mira")
	ask(t, login, "dav=files", 401)
}

func TestTheWebServersOwnFaultsLetNobodyInAndAskForNoPassword(t *testing.T) {
	t.Parallel()
	w := start(t, h.SQLite, "")
	w.user("mira")
	w.group("staff", "mira")
	mira := as(w.proxy(), "mira", h.Password)
	for _, query := range []string{"group=", "gruop=staff", "group=staff&group=staff", "group=staff&site=blog", "write=1", "repo=a/b&write=yes", "repo=..%2Fb", "group=staff;x"} {
		h.Contains(t, string(ask(t, mira, query, 403).Body), "question is not valid")
	}
	for _, key := range []string{"", "acsk_unknown"} {
		h.Contains(t, string(ask(t, mira.WithHeader("Account-Key", key), "", 403).Body), "Account-Key")
	}
	h.Contains(t, string(ask(t, mira.WithHeader("Account-Key", w.Ticket("mira")), "", 403).Body), "auth.check")
	ask(t, w.admin, "", 403)
	ask(t, mira.WithHeader("Account-Key", w.hostKey("rival")), "", 401)
	h.Lacks(t, w.Log()+w.Dump(), h.Password, w.key)
}

func TestSecondFactors(t *testing.T) {
	t.Parallel()
	w := start(t, h.SQLite, remembering)
	w.user("mira")
	w.user("omar")
	w.project("tools", roles{"mira": "writer", "omar": "writer"})
	w.repo("tools", "site")
	const repo = "repo=tools/site"
	ask(t, as(w.proxy(), "mira", h.Password), repo, 200)

	app := w.addSecondFactor("mira", "web", "git", "imap")
	ask(t, as(w.proxy(), "mira", app["web"]), "", 200)
	ask(t, as(w.proxy(), "mira", app["git"]), repo, 200)
	ask(t, as(w.proxy(), "mira", app["git"]), "", 401)
	ask(t, as(w.proxy(), "mira", app["imap"]), repo, 401)
	ask(t, as(w.proxy(), "mira", h.Password), repo, 401)

	session := h.Must(t, w.admin, api.AuthLogin, api.AuthLoginRequest{LoginName: api.LoginName{Username: "omar"}, Password: h.Password}).Token
	ask(t, as(w.proxy(), "omar", session), "", 401)
	w.group("careful", "omar")
	w.post("group/update", `"group":"careful","totp_required":true`)
	for _, query := range []string{"", "group=careful", repo} {
		h.Contains(t, string(ask(t, as(w.proxy(), "omar", h.Password), query, 403).Body), "second factor")
	}
}

func TestGuessesShareTheThrottle(t *testing.T) {
	t.Parallel()
	w := start(t, h.SQLite, "")
	w.user("mira")
	for range 50 {
		ask(t, as(w.proxy(), "mira", ""), "", 401)
	}
	lock := func() api.UserLockReply {
		return h.Must(t, w.admin, api.UserGetLock, api.UserRequest{Username: "mira"})
	}
	h.Equal(t, "failures after requests with no password", lock().Failures, 0)
	guesser := as(w.proxy(), "mira", "wrong password").WithHeader("X-Forwarded-For", "192.0.2.7")
	ask(t, guesser, "", 401)
	h.Equal(t, "failures after a guess", lock().Failures, 1)
	for range 200 {
		if response := guesser.Get("/auth/basic"); response.Status != 401 {
			h.Equal(t, "whether it says when to try again", wantStatus(t, "a guess too many", response, 503).Header.Get("Retry-After") != "", true)
			return
		}
	}
	t.Fatal("the guesses were never throttled")
}

// frozenFollower starts a follower whose database never hears of the leader's later writes.
func (w *world) frozenFollower(secret string) *h.Server {
	t := w.t
	stale := filepath.Join(t.TempDir(), "stale.db")
	_, err := w.OpenSQL().Exec("VACUUM INTO ?", stale)
	h.Check(t, err)
	return h.Start(t, h.Options{Config: secret + fmt.Sprintf("sql: {dsn: %q}\nreplication: {leader_url: %q, tls: {ca: %q}}",
		stale, w.URL, filepath.Join(w.DataDir, "tls", "ca.pem"))})
}

func TestAFollowerThatLagsCallsNoNewLoginWrong(t *testing.T) {
	t.Parallel()
	secret := fmt.Sprintf("secret_key_file: %q\n", filepath.Join(t.TempDir(), "secret.key"))
	w := start(t, h.SQLite, secret)
	w.user("omar")
	reader := h.Must(t, w.admin, api.APIKeyCreate, api.APIKeyCreateRequest{Name: "reader", Username: "omar"}).Key
	follower := w.frozenFollower(secret)
	files := as(follower.Bearer("").WithHeader("Account-Key", w.key), "files", davPassword)
	// No right changes here, since the follower would then doubt the web server's key, and never look for the login.
	login := h.Must(t, w.admin, api.ResourceCreate, api.ResourceCreateRequest{Username: "omar", Resources: []api.NewResource{{Type: "dav", Name: "files"}}}).Resources[0]
	h.Must(t, w.admin, api.ResourceSetPassword, api.ResourceSetPasswordRequest{ResourceID: login.ID, Password: davPassword})
	// Only the leader knows the login.
	h.Eventually(t, func() error {
		_, err := h.Try(follower.Bearer(reader), api.ResourceGet, api.ResourceRequest{ResourceID: login.ID})
		return err
	})
	ask(t, files, "dav=files", 200)
	w.Stop()
	ask(t, files, "dav=files", 503)

	// That follower gets no notices, and so doubts even the web server's key. One that has them all looks for the login.
	pipeline := follower.Daemon.Server().Pipeline
	caller, err := pipeline.Identify(t.Context(), actions.Credential{Bearer: w.key})
	h.Check(t, err)
	told := actions.Input{Caller: caller, Stale: func(...cache.Tag) bool { return false }}
	_, err = actions.Serve(t.Context(), pipeline, api.AuthBasic, told, &api.AuthBasicRequest{DAV: "files", Username: "files", Password: davPassword})
	h.IsError(t, err, accountserver.CodeUnavailable)
}

func TestAFollowerThatLagsNeverSaysYesWrongly(t *testing.T) {
	t.Parallel()
	secret := fmt.Sprintf("secret_key_file: %q\n", filepath.Join(t.TempDir(), "secret.key"))
	w := start(t, h.SQLite, secret)
	w.user("mira")
	key := w.addSSHKey("mira", newSSHKey(t))
	w.project("tools", nil)
	w.project("docs", roles{"mira": "viewer"})
	w.repo("tools", "site")
	h.Must(t, w.admin, api.RepoShareWith, api.RepoShareRequest{RepoRequest: named("tools", "site"), WithProject: "docs"})
	follower := w.frozenFollower(secret)
	mira := as(follower.Bearer("").WithHeader("Account-Key", w.key), "mira", h.Password)
	await := func(want int) {
		h.Eventually(t, func() error {
			if got := mira.Get("/auth/basic?repo=tools/site").Status; got != want {
				return fmt.Errorf("got %d, want %d", got, want)
			}
			return nil
		})
	}
	await(200)
	h.Must(t, w.admin, api.RepoUnshare, api.RepoUnshareRequest{RepoRequest: named("tools", "site"), WithProject: "docs"})
	await(403)
	w.Stop()
	ask(t, mira, "repo=tools/site", 503)
	host := follower.Bearer(w.key)
	h.Refused(t, host, api.RepoCheckSSHKey, api.RepoCheckSSHKeyRequest{RepoRequest: named("tools", "site"), Fingerprint: key}, accountserver.CodeUnavailable)
}

// Each hash allocates its memory anew, so the allocations count the hashes. The test
// is not parallel, and so has the process to itself.
func TestAPageOfImagesCostsOneHash(t *testing.T) {
	const hashMiB = 64
	hashes := func(config string, requests int) uint64 {
		w := start(t, h.SQLite, config+fmt.Sprintf("pwhash: {params: {time: 1, mem: %d, threads: 1}}", hashMiB))
		w.user("mira")
		w.group("staff", "mira")
		mira := as(w.proxy(), "mira", h.Password)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		// A browser asks for them at once, and so before any answer is in the cache.
		var page sync.WaitGroup
		responses := make([]h.Response, requests)
		for i := range responses {
			page.Go(func() { responses[i] = mira.Get("/auth/basic?group=staff") })
		}
		page.Wait()
		responses = append(responses, mira.Get("/auth/basic?group=staff"))
		runtime.ReadMemStats(&after)
		for _, response := range responses {
			wantStatus(t, "an image", response, 200)
		}
		return (after.TotalAlloc - before.TotalAlloc) / (hashMiB << 20)
	}
	h.Equal(t, "hashes for 2 requests at once and a later one, without the cache", hashes("", 2), 3)
	h.Equal(t, "hashes for 100 requests at once and a later one", hashes(remembering, 100), 1)
}

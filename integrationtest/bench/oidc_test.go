package bench_test

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/url"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"golang.org/x/sync/errgroup"

	"accountserver/api"
	"accountserver/integrationtest/harness"
)

const (
	signedInUsers = 500
	// codesPerRound are made beforehand, and exchanged as fast as they can be.
	codesPerRound = 2 * signedInUsers
	callback      = "https://app.example.org/callback"
)

// provider is a daemon with one client, and users who have a login session each.
type provider struct {
	*harness.Server
	b        *testing.B
	admin    *harness.Caller
	client   api.OIDCClientSecretReply
	sessions []string
}

func inGroups(b *testing.B, count int, step func(i int) error) {
	var group errgroup.Group
	group.SetLimit(writers)
	for i := range count {
		group.Go(func() error { return step(i) })
	}
	harness.Check(b, group.Wait())
}

func startProvider(b *testing.B) *provider {
	s := startSeeded(b, storedUsers, "")
	// The seeded hashes are upgraded at the first sign-in, which is not what is measured.
	s.Configure(fmt.Sprintf("log: {}\nmin_backend_uid: 2000000\noidc_provider: {issuer: %q, login_url: %q}", s.URL, callback))
	s.Process.Restart(b)
	p := &provider{Server: s, b: b, admin: s.Admin(), sessions: make([]string, signedInUsers)}
	p.client = harness.Must(b, p.admin, api.OIDCClientCreate, api.OIDCClientCreateRequest{Name: "app", RedirectURIs: []string{callback}})
	inGroups(b, signedInUsers, func(i int) error {
		login, err := harness.Try(p.admin, api.AuthLogin, api.AuthLoginRequest{LoginName: api.LoginName{Username: userName(i * (storedUsers / signedInUsers))}, Password: harness.Password})
		p.sessions[i] = login.Token
		return err
	})
	return p
}

// redirected returns a parameter of the address to which a browser is sent.
func (p *provider) redirected(address, parameter string) (string, error) {
	request, err := http.NewRequest(http.MethodGet, address, nil)
	if err != nil {
		return "", err
	}
	request.Header.Set("Cookie", "__Host-oidc_browser=bench")
	reply, err := p.admin.Client.Transport.RoundTrip(request)
	if err != nil {
		return "", err
	}
	defer reply.Body.Close()
	next, err := reply.Location()
	if err != nil {
		return "", fmt.Errorf("%s: %w", reply.Status, err)
	}
	return next.Query().Get(parameter), nil
}

// exchanges returns the forms that exchange so many new codes.
func (p *provider) exchanges(count int) []url.Values {
	forms := make([]url.Values, count)
	asked := url.Values{"client_id": {p.client.ClientID}, "redirect_uri": {callback}, "response_type": {"code"}, "scope": {"openid profile email groups"}}
	inGroups(p.b, count, func(i int) (err error) {
		accept := api.OIDCAcceptLoginRequest{Token: p.sessions[i%signedInUsers]}
		if accept.Challenge, err = p.redirected(p.URL+"/oidc/authorize?"+asked.Encode(), "challenge"); err != nil {
			return err
		}
		accepted, err := harness.Try(p.admin, api.OIDCAcceptLogin, accept)
		if err != nil {
			return err
		}
		code, err := p.redirected(accepted.RedirectTo, "code")
		forms[i] = url.Values{"grant_type": {"authorization_code"}, "code": {code}, "redirect_uri": {callback}}
		return err
	})
	return forms
}

func (p *provider) post(path string, form url.Values) []byte {
	body, basic := form.Encode(), base64.StdEncoding.EncodeToString([]byte(p.client.ClientID+":"+p.client.ClientSecret))
	return fmt.Appendf(nil, "POST %s HTTP/1.1\r\nHost: localhost\r\nAuthorization: Basic %s\r\n"+
		"Content-Type: application/x-www-form-urlencoded\r\nContent-Length: %d\r\n\r\n%s", path, basic, len(body), body)
}

func (p *provider) accessTokens() []string {
	forms, tokens := p.exchanges(signedInUsers), make([]string, signedInUsers)
	inGroups(p.b, signedInUsers, func(i int) error {
		forms[i].Set("client_id", p.client.ClientID)
		forms[i].Set("client_secret", p.client.ClientSecret)
		reply, err := p.admin.Client.PostForm(p.URL+"/oidc/token", forms[i])
		if err != nil {
			return err
		}
		defer reply.Body.Close()
		var got api.OIDCTokenReply
		err = json.UnmarshalRead(reply.Body, &got)
		tokens[i] = got.AccessToken
		return err
	})
	return tokens
}

func BenchmarkOIDC(b *testing.B) {
	p := startProvider(b)
	tokens := p.accessTokens()
	againstGet := func(b *testing.B, build func(i int) []byte) {
		work := newLoad(b, p.Addr, p.admin.TLS, readers, anyOf(signedInUsers, build))
		// The reply for a token that is not active is shorter.
		work.leastBytes = 100
		compare(b, 50, work.round, newLoad(b, p.Addr, p.admin.TLS, readers, gets(storedUsers, signedInUsers, always(p.AdminKey()))).round)
	}
	b.Run("userinfo", func(b *testing.B) {
		againstGet(b, func(i int) []byte {
			return fmt.Appendf(nil, "GET /oidc/userinfo HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer %s\r\n\r\n", tokens[i])
		})
	})
	b.Run("introspection", func(b *testing.B) {
		againstGet(b, func(i int) []byte { return p.post("/oidc/introspect", url.Values{"token": {tokens[i]}}) })
	})
	b.Run("code_exchange", func(b *testing.B) {
		key, err := rsa.GenerateKey(rand.Reader, 2048)
		harness.Check(b, err)
		var forms []url.Values
		var taken atomic.Int64
		work := newLoad(b, p.Addr, p.admin.TLS, writers, func() []byte { return p.post("/oidc/token", forms[taken.Add(1)-1]) }).finding()
		var exchanged, signed []rate
		var ratios []float64
		for i := range rounds {
			forms = p.exchanges(codesPerRound)
			taken.Store(0)
			began := time.Now()
			inGroups(b, writers, func(client int) (err error) {
				for n := 0; n < codesPerRound/writers && err == nil; n++ {
					err = work.exchange(work.clients[client])
				}
				return err
			})
			exchanged = append(exchanged, rate{perSecond: float64(taken.Load()) / time.Since(began).Seconds()})
			signed = append(signed, inParallel(b, runtime.NumCPU(), roundTime, func(int) error {
				digest := sha256.Sum256([]byte(callback))
				_, err := rsa.SignPKCS1v15(nil, key, crypto.SHA256, digest[:])
				return err
			}))
			ratios = append(ratios, exchanged[i].perSecond/signed[i].perSecond)
		}
		slices.Sort(ratios)
		report(b, median(exchanged))
		b.ReportMetric(median(signed).perSecond, "floor/s")
		b.ReportMetric(100*ratios[rounds/2], "%")
	})
}

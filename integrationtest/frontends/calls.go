package frontends

import (
	"encoding/base64"
	"encoding/json"
	"net/http"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func (p *Person) check() error {
	_, err := h.Try(p.site.service, api.AuthCheck, api.AuthCheckRequest{Username: p.Name, Password: h.Password})
	return ofCall(err)
}

func (p *Person) logIn() (api.LoginReply, error) {
	reply, err := h.Try(p.site.service, api.AuthLogin, api.AuthLoginRequest{LoginName: api.LoginName{Username: p.Name}, Password: h.Password})
	return reply, ofCall(err)
}

// logInAndOut takes a session that can only change the password for a no, as a panel must.
func (p *Person) logInAndOut() error {
	reply, err := p.logIn()
	if err != nil {
		return err
	}
	if _, err := h.Try(p.site.service, api.AuthLogout, api.SessionTokenRequest{Token: reply.Token}); err != nil {
		return ofCall(err)
	}
	return noUnless(!reply.Session.EnrolmentOnly)
}

func (p *Person) callsWith(token string) error {
	_, err := h.Try(p.site.bearer(token), api.CallerGet, api.Empty{})
	return ofCall(err)
}

func (p *Person) checkByAddress() error {
	_, err := h.Try(p.site.service, api.AuthCheck, api.AuthCheckRequest{Addr: p.Addr, Password: h.Password, Service: "imap"})
	return ofCall(err)
}

func (p *Person) hasMailbox() error {
	_, err := h.Try(p.site.service, api.MailGetMailbox, api.AddrRequest{Addr: p.Addr})
	return ofCall(err)
}

func (p *Person) sshKeyIsFound() error {
	reply, err := h.Try(p.site.service, api.RepoFindSSHKey, api.RepoFindSSHKeyRequest{Fingerprint: p.fingerprint})
	if err != nil {
		return ofCall(err)
	}
	return noUnless(reply.PublicKey != "")
}

func (p *Person) mayFetch() error {
	reply, err := h.Try(p.site.service, api.RepoCheckSSHKey, api.RepoCheckSSHKeyRequest{RepoRequest: api.RepoRequest{Project: project, Name: repo}, Fingerprint: p.fingerprint})
	if err != nil {
		return ofCall(err)
	}
	return noUnless(reply.Allowed)
}

func (p *Person) passesBasic(question string) error {
	_, _, err := p.site.send(webRequest{
		url: p.site.URL + "/auth/basic?" + question, no: []int{http.StatusUnauthorized, http.StatusForbidden},
		header: http.Header{"Account-Key": {p.site.serviceKey}, "Authorization": {"Basic " + base64.StdEncoding.EncodeToString([]byte(p.Name+":"+h.Password))}},
	})
	return err
}

type scimUser struct {
	Active bool
	Groups []struct{ Value string }
}

func (p *Person) inSCIM(holds func(scimUser) bool) error {
	body, _, err := p.site.send(webRequest{url: p.site.URL + "/scim/v2/Users/" + p.ID, header: bearerHeader(p.site.serviceKey), no: []int{http.StatusNotFound}})
	if err != nil {
		return err
	}
	var user scimUser
	if err := json.Unmarshal(body, &user); err != nil {
		return err
	}
	return noUnless(holds(user))
}

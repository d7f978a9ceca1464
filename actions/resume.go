package actions

import (
	"context"
	"crypto/x509"
	"strings"

	"accountserver"
	"accountserver/api"
	"accountserver/backend"
)

// SavedCaller names a caller's credential, for work that goes on after the call. It
// holds no secret and no rights: Resume finds those again. It is stored as JSON.
type SavedCaller struct {
	Actor      string `json:"actor"`
	Credential string `json:"credential"`
	// Expires and Admin are all that is known of a ticket, which is stored nowhere.
	Expires backend.Time `json:"expires,omitzero"`
	Admin   bool         `json:"admin,omitzero"`
	// Certificate is a client certificate in DER, and Vouched is as in Credential.
	Certificate []byte `json:"certificate,omitempty"`
	Vouched     bool   `json:"vouched,omitzero"`
	// Trust is the Options.Trust under which the ticket or the certificate was believed.
	Trust string `json:"trust,omitzero"`
}

// Save returns what Resume takes.
func (p *Pipeline) Save(c *Caller) SavedCaller {
	saved := SavedCaller{
		Actor: c.Actor, Credential: c.Credential, Expires: backend.TimeOf(c.Expires),
		Admin: c.Conferred.Allow(accountserver.PermissionAdmin, Scope{}), Trust: p.trust,
	}
	if c.certificate != nil {
		saved.Certificate, saved.Vouched = c.certificate.Raw, c.vouched
	}
	return saved
}

// Resumer is the Identifier of a saved caller. id is its Credential after the prefix.
type Resumer func(ctx context.Context, id string, saved SavedCaller) (*Caller, error)

type resumer struct {
	prefix string
	resume Resumer
}

// OnResume adds a kind of bearer, by the prefix of its Caller.Credential. A kind that
// is not added can start no work that outlasts its call.
func (p *Pipeline) OnResume(prefix string, resume Resumer) {
	p.resumers = append(p.resumers, resumer{prefix, resume})
}

// Resume returns the caller that the saved credential would be if it called now, or
// unauthenticated.
func (p *Pipeline) Resume(ctx context.Context, saved SavedCaller) (*Caller, error) {
	caller, err := p.identifySaved(ctx, saved)
	if err == nil && !caller.Expires.IsZero() && !p.now().Before(caller.Expires) {
		return nil, accountserver.CodeUnauthenticated.Errorf("the credential has expired")
	}
	return caller, err
}

var errTrustChanged = accountserver.CodeUnauthenticated.Errorf("the settings under which the credential was accepted have changed")

func (p *Pipeline) identifySaved(ctx context.Context, saved SavedCaller) (*Caller, error) {
	if saved.Vouched && saved.Trust != p.trust {
		return nil, errTrustChanged
	}
	if len(saved.Certificate) > 0 {
		certificate, err := x509.ParseCertificate(saved.Certificate)
		if err != nil {
			return nil, err
		}
		caller, err := p.identifyCertificate(ctx, Credential{Certificate: certificate, Vouched: saved.Vouched})
		if err == nil {
			caller.ExpireBy(certificate.NotAfter)
		}
		return caller, err
	}
	for _, kind := range p.resumers {
		if id, ok := strings.CutPrefix(saved.Credential, kind.prefix); ok && id == "" && saved.Trust != p.trust {
			// A credential with no id is stored nowhere, so only the configuration vouched for it.
			return nil, errTrustChanged
		} else if ok {
			return kind.resume(ctx, id, saved)
		}
	}
	return nil, accountserver.CodeForbidden.Errorf("this kind of credential cannot start work that goes on after the call")
}

// Behalf says for whom PerformFor works, and what its audit entries say.
type Behalf struct {
	Caller             *Caller
	Comment, RequestID string
}

// PerformFor is Perform for a caller other than the server, under the path of a call.
// It authorises nothing itself, so change must make its writes with Nest.
func (p *Pipeline) PerformFor(ctx context.Context, behalf Behalf, path string, change func(context.Context, *Tx) error) error {
	c := &Call{
		Descriptor: &api.Descriptor{Path: path, Write: true}, Caller: behalf.Caller, RequestID: behalf.RequestID,
		Rules: p.Rules(), options: api.Options{Comment: behalf.Comment},
	}
	_, err := p.transact(ctx, c, thenFinish(change))
	return err
}

// Comment is the reason that the caller gave for a write.
func (c *Call) Comment() string { return c.options.Comment }

package actions

import (
	"context"
	"crypto/sha256"
	"crypto/x509"
	"strings"

	"accountserver"
	"accountserver/backend/cache"
)

const callerCacheBytes = 16 << 20

// Credential is what a request came with. A Bearer counts before a Certificate.
type Credential struct {
	Bearer string
	// Certificate is one whose key the client has proved that it holds.
	Certificate *x509.Certificate
	// Vouched says that the listener's tls.ca signed it, so that its name can be believed.
	Vouched bool
}

// Identifier finds who a credential belongs to. It returns neither a caller nor
// an error for a credential that is not its own. The caller is remembered until
// it expires or one of its tags is invalidated.
type Identifier func(ctx context.Context, credential Credential) (*Caller, error)

type identities struct {
	bearers      []bearerKind
	certificates []Identifier
	callers      cache.Cache[credentialKey, *Caller]
}

type bearerKind struct {
	prefix   string
	identify Identifier
}

type credentialKey struct {
	digest               [sha256.Size]byte
	certificate, vouched bool
}

// OnBearer identifies the bearer tokens for which this is the longest prefix.
func (p *Pipeline) OnBearer(prefix string, identify Identifier) {
	p.bearers = append(p.bearers, bearerKind{prefix, identify})
}

// OnCertificate identifies client certificates. The first to know one decides.
func (p *Pipeline) OnCertificate(identify Identifier) {
	p.certificates = append(p.certificates, identify)
}

// BeforeCertificates is OnCertificate for an identifier that is asked first, and
// so can refuse a certificate that another would take.
func (p *Pipeline) BeforeCertificates(identify Identifier) {
	p.certificates = append([]Identifier{identify}, p.certificates...)
}

// Identify returns the caller behind a credential, or unauthenticated.
func (p *Pipeline) Identify(ctx context.Context, credential Credential) (*Caller, error) {
	var key credentialKey
	switch {
	case credential.Bearer != "":
		key.digest = sha256.Sum256([]byte(credential.Bearer))
	case credential.Certificate != nil:
		key = credentialKey{sha256.Sum256(credential.Certificate.Raw), true, credential.Vouched}
	default:
		return nil, errNoCaller()
	}
	load := func(ctx context.Context) (cache.Loaded[*Caller], error) {
		caller, err := p.findCaller(ctx, credential)
		if err != nil {
			return cache.Loaded[*Caller]{}, err
		}
		size := 400
		for _, scopes := range caller.Rights {
			size += 200 + 64*len(scopes)
		}
		return cache.Loaded[*Caller]{Value: caller, Tags: caller.Tags, Bytes: size}, nil
	}
	caller, err := p.callers.Get(ctx, key, load)
	if err != nil {
		return nil, err
	}
	now := p.now()
	if !caller.Expires.IsZero() && !now.Before(caller.Expires) {
		p.callers.Forget(key)
		if caller, err = p.callers.Get(ctx, key, load); err != nil {
			return nil, err
		}
		if !caller.Expires.IsZero() && !now.Before(caller.Expires) {
			return nil, accountserver.CodeUnauthenticated.Errorf("the credential has expired")
		}
	}
	if caller.Used != nil {
		caller.Used(now)
	}
	return caller, nil
}

func (p *Pipeline) findCaller(ctx context.Context, credential Credential) (*Caller, error) {
	if credential.Bearer == "" {
		for _, identify := range p.certificates {
			if caller, err := identify(ctx, credential); caller != nil || err != nil {
				return caller, err
			}
		}
		return nil, errNoCaller()
	}
	var best *bearerKind
	for i, kind := range p.bearers {
		if strings.HasPrefix(credential.Bearer, kind.prefix) && (best == nil || len(kind.prefix) > len(best.prefix)) {
			best = &p.bearers[i]
		}
	}
	if best != nil {
		if caller, err := best.identify(ctx, credential); caller != nil || err != nil {
			return caller, err
		}
	}
	return nil, accountserver.CodeUnauthenticated.Errorf("the credential is not one that this server knows")
}

func errNoCaller() error {
	return accountserver.CodeUnauthenticated.Errorf("no caller: send an API key, a token or a ticket as Authorization: Bearer")
}

package actions

import (
	"context"
	"crypto/sha256"
	"slices"
	"strings"

	"accountserver"
	"accountserver/backend/cache"
)

const callerCacheBytes = 16 << 20

// Identifier finds who a credential belongs to. It returns neither a caller nor
// an error for a credential that is not its own. The caller is remembered until
// it expires or one of its tags is invalidated.
type Identifier func(ctx context.Context, credential Credential) (*Caller, error)

type identities struct {
	bearers      []bearerKind
	certificates []Identifier
	password     Identifier
	resumers     []resumer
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

// OnPassword identifies users by their passwords. Its callers are not cached,
// so that the throttle and the history see every check of a password.
func (p *Pipeline) OnPassword(identify Identifier) { p.password = identify }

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
	case credential.Listener != nil, credential.Password != nil:
		return p.IdentifyUncached(ctx, credential)
	case credential.Bearer != "":
		key.digest = sha256.Sum256([]byte(credential.Bearer))
	case credential.Certificate != nil:
		key = credentialKey{sha256.Sum256(credential.Certificate.Raw), true, credential.Vouched}
	default:
		return nil, errNoCaller()
	}
	caller, err := p.cachedCaller(ctx, key, credential)
	if err != nil {
		return nil, err
	}
	now := p.now()
	if !caller.Expires.IsZero() && !now.Before(caller.Expires) {
		p.callers.Forget(key)
		if caller, err = p.cachedCaller(ctx, key, credential); err != nil {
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

func (p *Pipeline) cachedCaller(ctx context.Context, key credentialKey, credential Credential) (*Caller, error) {
	if caller, found := p.callers.Peek(key); found {
		return caller, nil
	}
	return p.callers.Get(ctx, key, func(ctx context.Context) (cache.Loaded[*Caller], error) {
		caller, err := p.IdentifyUncached(ctx, credential)
		if err != nil {
			return cache.Loaded[*Caller]{}, err
		}
		size := 400
		if caller.certificate != nil {
			// A parsed certificate takes a few times its DER.
			size += 4 * len(caller.certificate.Raw)
		}
		for _, scopes := range caller.Rights {
			size += 200 + 64*len(scopes)
		}
		return cache.Loaded[*Caller]{Value: caller, Tags: caller.Tags, Bytes: size}, nil
	})
}

// IsTicket reports whether a credential is a bearer of none of the kinds that
// this server stores, and so can be verified without the database.
func (p *Pipeline) IsTicket(credential Credential) bool {
	return credential.Listener == nil && credential.Password == nil && credential.Bearer != "" &&
		!slices.ContainsFunc(p.bearers, func(kind bearerKind) bool {
			return kind.prefix != "" && strings.HasPrefix(credential.Bearer, kind.prefix)
		})
}

// IdentifyUncached asks the credential's identifier. Unlike Identify, it leaves
// it to its user to compare the caller's Expires with the time.
func (p *Pipeline) IdentifyUncached(ctx context.Context, credential Credential) (*Caller, error) {
	switch {
	case credential.Listener != nil:
		return credential.Listener.caller(), nil
	case credential.Password != nil && p.password == nil:
		return nil, errNoCaller()
	case credential.Password != nil:
		return p.password(ctx, credential)
	case credential.Bearer == "":
		return p.identifyCertificate(ctx, credential)
	}
	return p.identifyBearer(ctx, credential)
}

func (p *Pipeline) identifyCertificate(ctx context.Context, credential Credential) (*Caller, error) {
	for _, identify := range p.certificates {
		caller, err := identify(ctx, credential)
		if err != nil {
			return nil, err
		}
		if caller != nil {
			caller.certificate, caller.vouched = credential.Certificate, credential.Vouched
			return caller, nil
		}
	}
	return nil, errNoCaller()
}

func (p *Pipeline) identifyBearer(ctx context.Context, credential Credential) (*Caller, error) {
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

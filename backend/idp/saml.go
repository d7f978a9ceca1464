package idp

import (
	"context"
	"crypto/rsa"
	"crypto/tls"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"time"

	"github.com/crewjam/saml"
	"github.com/crewjam/saml/samlsp"
	dsig "github.com/russellhaering/goxmldsig"

	"accountserver/actions/federation"
)

// The library's 90 seconds leave a person too little time to find a second
// factor, after which the response is sent again. It has only this global setting.
func init() { saml.MaxIssueDelay = 5 * time.Minute }

// SAMLOptions describes a SAML identity provider, and this server's role towards it.
type SAMLOptions struct {
	// Issuer is the provider's entity id. Its metadata cannot claim another.
	Issuer string
	// One of MetadataURL and MetadataFile is set.
	MetadataURL, MetadataFile string
	// TLS may be nil, for the system's roots.
	TLS              *tls.Config
	EntityID, ACSURL string
	// KeyPair, unless nil, signs requests and decrypts assertions.
	KeyPair *tls.Certificate
	Now     func() time.Time
}

type samlProvider struct {
	template saml.ServiceProvider
	now      func() time.Time
	metadata published[*saml.EntityDescriptor]
}

// NewSAML reads no metadata yet.
func NewSAML(options SAMLOptions) (federation.SAMLProvider, error) {
	acs, err := url.Parse(options.ACSURL)
	if err != nil {
		return nil, err
	}
	p := &samlProvider{now: options.Now, template: saml.ServiceProvider{
		EntityID: options.EntityID, AcsURL: *acs, AuthnNameIDFormat: saml.UnspecifiedNameIDFormat,
		AssertionConsumerServiceBindings: []string{saml.HTTPPostBinding}, MetadataOmitValidUntil: true,
		RejectSHA1Signatures: true, RejectUnknownConditions: true, RequireSignedResponseForCBC: true,
	}}
	if pair := options.KeyPair; pair != nil {
		key, ok := pair.PrivateKey.(*rsa.PrivateKey)
		if !ok {
			return nil, errors.New("the SAML key must be an RSA key")
		}
		p.template.Key, p.template.Certificate, p.template.SignatureMethod = key, pair.Leaf, dsig.RSASHA256SignatureMethod
	}
	p.metadata.fetch = func(ctx context.Context) (*saml.EntityDescriptor, error) {
		text, err := options.readMetadata(ctx)
		if err != nil {
			return nil, err
		}
		return samlsp.ParseMetadataByEntityID(text, options.Issuer)
	}
	return p, nil
}

func (o SAMLOptions) readMetadata(ctx context.Context) ([]byte, error) {
	if o.MetadataFile != "" {
		return os.ReadFile(o.MetadataFile)
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, o.MetadataURL, nil)
	if err != nil {
		return nil, err
	}
	response, err := newHTTPClient(o.TLS).Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("fetching the metadata: %s", response.Status)
	}
	return io.ReadAll(response.Body)
}

// current returns a service provider for one use.
func (p *samlProvider) current(ctx context.Context) (_ *saml.ServiceProvider, err error) {
	sp, now := p.template, p.now().UTC()
	sp.Clock = dsig.NewFakeClockAt(now)
	sp.IDPMetadata, err = p.metadata.get(ctx, now)
	return &sp, err
}

func (p *samlProvider) Metadata() ([]byte, error) {
	return xml.MarshalIndent(p.template.Metadata(), "", "  ")
}

func (p *samlProvider) RedirectURL(ctx context.Context, requestID, relayState string) (string, error) {
	sp, err := p.current(ctx)
	if err != nil {
		return "", err
	}
	location := sp.GetSSOBindingLocation(saml.HTTPRedirectBinding)
	if location == "" {
		return "", errors.New("the metadata has no SingleSignOnService with the HTTP-Redirect binding")
	}
	request, err := sp.MakeAuthenticationRequest(location, saml.HTTPRedirectBinding, saml.HTTPPostBinding)
	if err != nil {
		return "", err
	}
	request.ID = requestID
	redirect, err := request.Redirect(relayState, sp)
	if err != nil {
		return "", err
	}
	return redirect.String(), nil
}

func (p *samlProvider) Verify(ctx context.Context, response []byte, requestID string) (federation.Claims, error) {
	sp, err := p.current(ctx)
	if err != nil {
		return nil, err
	}
	assertion, err := sp.ParseXMLResponse(response, []string{requestID}, sp.AcsURL)
	if err != nil {
		if invalid, ok := errors.AsType[*saml.InvalidResponseError](err); ok {
			err = invalid.PrivateErr
		}
		return nil, unproved(err)
	}
	claims := federation.Claims{federation.ClaimNameID: {lastingID(assertion.Subject.NameID)}}
	for _, statement := range assertion.AttributeStatements {
		for _, attribute := range statement.Attributes {
			if _, seen := claims[attribute.Name]; seen {
				continue
			}
			for _, value := range attribute.Values {
				// Shibboleth's eduPersonTargetedID holds a NameID in place of text.
				if value.NameID != nil {
					value.Value = lastingID(value.NameID)
				}
				claims[attribute.Name] = append(claims[attribute.Name], value.Value)
			}
		}
	}
	return claims, nil
}

// lastingID is "" for an id that is another at each sign-in.
func lastingID(id *saml.NameID) string {
	if id == nil || id.Format == string(saml.TransientNameIDFormat) {
		return ""
	}
	return id.Value
}

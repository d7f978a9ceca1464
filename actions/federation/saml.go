package federation

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"encoding/base64"
	"fmt"
	"strconv"
	"strings"
	"time"

	"accountserver/actions"
	"accountserver/api"
)

const (
	requestLifetime    = 15 * time.Minute
	maxRelayStateBytes = 80
)

// requestID makes an id that can be verified without being stored, so that a visit
// to a login page writes nothing.
func (s *Service) requestID(p *Provider, expiry, random string) string {
	mac := s.pipeline.Keyring.MAC("saml request", []byte(p.Name), []byte(expiry), []byte(random))
	return "id-" + expiry + "-" + random + "-" + mac
}

// requestExpiry returns the zero time for an id that was not made for this provider.
func (s *Service) requestExpiry(p *Provider, id string) time.Time {
	parts := strings.SplitN(id, "-", 4)
	if len(parts) != 4 || subtle.ConstantTimeCompare([]byte(id), []byte(s.requestID(p, parts[1], parts[2]))) != 1 {
		return time.Time{}
	}
	seconds, _ := strconv.ParseInt(parts[1], 10, 64)
	return time.Unix(seconds, 0)
}

func (s *Service) beginSAMLLogin(ctx context.Context, c *actions.Call, request *api.AuthBeginSAMLLoginRequest) (reply api.AuthBeginSAMLLoginReply, err error) {
	if len(request.RelayState) > maxRelayStateBytes {
		c.At("relay_state").Fault("must be at most %d bytes long", maxRelayStateBytes)
		return reply, c.Err()
	}
	p, err := s.loginProvider(c, request.Provider, api.ProviderSAML)
	if err != nil {
		return reply, err
	}
	reply.RequestID = s.requestID(p, strconv.FormatInt(s.pipeline.Now().Add(requestLifetime).Unix(), 10), rand.Text())
	if reply.RedirectURL, err = p.SAML.RedirectURL(ctx, reply.RequestID, request.RelayState); err != nil {
		return reply, s.failure(c, p, err)
	}
	return reply, nil
}

func (s *Service) samlMetadata(_ context.Context, c *actions.Call, request *api.AuthGetSAMLMetadataRequest) (none api.AuthGetSAMLMetadataReply, err error) {
	p, err := s.loginProvider(c, request.Provider, api.ProviderSAML)
	if err != nil {
		return none, err
	}
	metadata, err := p.SAML.Metadata()
	return api.AuthGetSAMLMetadataReply{Metadata: string(metadata)}, err
}

func (s *Service) proveSAML(ctx context.Context, c *actions.Call, p *Provider, encoded, requestID string) (*proof, error) {
	required(c.At("saml_response"), encoded)
	required(c.At("request_id"), requestID)
	response, err := base64.StdEncoding.DecodeString(encoded)
	if err != nil {
		c.At("saml_response").Fault("must be base64")
	}
	if err := c.Err(); err != nil {
		return nil, err
	}
	expires := s.requestExpiry(p, requestID)
	if !s.pipeline.Now().Before(expires) {
		return nil, s.failure(c, p, fmt.Errorf("%w: the request has expired, or was not made here for this provider", ErrUnproved))
	}
	claims, err := p.SAML.Verify(ctx, response, requestID)
	if err != nil {
		return nil, s.failure(c, p, err)
	}
	proved, err := s.newProof(c, p, claims)
	if err != nil {
		return nil, err
	}
	// The signed assertion names its request, so it is spent with it.
	proved.once, proved.expires = digest(requestID), expires
	return proved, nil
}

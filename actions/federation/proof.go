package federation

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/auth"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/secrets"
	"accountserver/validators"
)

const maxLoginChars = 255

// proof is a provider's verified statement of who a person is.
type proof struct {
	provider *Provider
	subject  string
	claims   Claims
	// once is the digest of what may succeed only once, until expires. It is ""
	// for a password.
	once    string
	expires time.Time
	// succeeded, if set, runs when the call has committed.
	succeeded func()
}

func errLoginFailed() error {
	return accountserver.CodeLoginFailed.Errorf("the identity is not proved, or cannot sign in")
}

// digest gives different results for different lists of parts.
func digest(parts ...string) string {
	var text strings.Builder
	for _, part := range parts {
		fmt.Fprintf(&text, "%d:%s", len(part), part)
	}
	return secrets.Digest(text.String())
}

// failure turns a provider's error into the caller's. The reason goes to the log.
func (s *Service) failure(c *actions.Call, p *Provider, cause error) error {
	log := s.pipeline.Log.With("provider", p.Name, "request_id", c.RequestID, "reason", fmt.Sprintf("%.300s", cause))
	if errors.Is(cause, ErrUnproved) {
		log.Info("an identity was refused")
		return errLoginFailed()
	}
	log.Warn("an identity provider could not be asked")
	return accountserver.CodeUnavailable.Errorf("the identity provider did not answer as it should: try again")
}

func (s *Service) newProof(c *actions.Call, p *Provider, claims Claims) (*proof, error) {
	names := p.sources().subject
	subject := first(claims, names)
	if err := checkSubject(subject); err != nil {
		return nil, s.failure(c, p, fmt.Errorf("%w: the subject, from %s, %w", ErrUnproved, strings.Join(names, " or "), err))
	}
	if err := p.checkRequirements(claims); err != nil {
		return nil, s.failure(c, p, err)
	}
	return &proof{provider: p, subject: subject, claims: claims}, nil
}

// checkSubject makes nothing canonical: only the issuer knows which subjects are the same.
func checkSubject(subject string) error {
	if strings.TrimSpace(subject) == "" {
		return errors.New("must not be empty")
	}
	_, err := validators.AttributeValue(subject)
	return err
}

func required(field actions.Field, value string) {
	if value == "" {
		field.Fault("is required")
	}
}

func (s *Service) proveOIDC(ctx context.Context, c *actions.Call, p *Provider, idToken, nonce, accessToken string) (*proof, error) {
	required(c.At("id_token"), idToken)
	required(c.At("nonce"), nonce)
	if strings.ContainsFunc(accessToken, unicode.IsControl) {
		c.At("access_token").Fault("must have no control character, such as a line break")
	}
	if err := c.Err(); err != nil {
		return nil, err
	}
	claims, expires, err := p.OIDC.Verify(ctx, idToken, nonce, accessToken)
	if err != nil {
		return nil, s.failure(c, p, err)
	}
	proved, err := s.newProof(c, p, claims)
	if err != nil {
		return nil, err
	}
	// Not the token's text, since one signature can be written in several ways.
	proved.once, proved.expires = digest(p.Issuer, claims.First("sub"), nonce), expires
	return proved, nil
}

func (s *Service) proveLDAP(ctx context.Context, c *actions.Call, p *Provider, login, password string, device *api.DeviceInfo) (*proof, error) {
	login = c.At("login").Take(validators.Text(login, maxLoginChars))
	required(c.At("login"), login)
	if err := c.Err(); err != nil {
		return nil, err
	}
	dn, claims, err := p.Directory.Find(ctx, login, p.claimsInUse())
	if err != nil && !errors.Is(err, ErrUnproved) {
		return nil, s.failure(c, p, err)
	}
	// Guesses count against the entry, since many spellings of a login find it.
	guessed := "entry " + dn
	if err != nil {
		guessed = "typed " + validators.Fold(login)
	}
	guesser, throttle := auth.GuesserAt(c, p.Name+" "+guessed, device), s.options.Auth.Throttle()
	if err := throttle.Admit(guesser, s.pipeline.Now()); err != nil {
		return nil, err
	}
	if err == nil {
		if err = p.Directory.Verify(ctx, dn, password); err != nil && !errors.Is(err, ErrUnproved) {
			return nil, s.failure(c, p, err)
		}
	}
	if err != nil {
		s.pipeline.Log.Debug("an identity was refused", "provider", p.Name, "request_id", c.RequestID, "reason", fmt.Sprintf("%.300s", err))
	}
	if err := throttle.Judge(guesser, err == nil, s.pipeline.Now()); err != nil {
		return nil, err
	}
	proved, err := s.newProof(c, p, claims)
	if err != nil {
		return nil, err
	}
	proved.succeeded = func() { throttle.Clear(guesser, s.pipeline.Now()) }
	return proved, nil
}

// unspent refuses a replay. It looks at the time again, because the record of
// an expired assertion may have been pruned while this one waited.
func (pr *proof) unspent(ctx context.Context, tx *actions.Tx) error {
	if pr.once == "" {
		return nil
	}
	spent, err := tx.SpentAssertions().Count(ctx, backend.SpentAssertionFilter{Digest: &pr.once})
	if err == nil && (spent > 0 || !tx.Now.Before(pr.expires)) {
		return errLoginFailed()
	}
	return err
}

// spend uses the proof up, if the transaction commits.
func (pr *proof) spend(ctx context.Context, tx *actions.Tx) error {
	if pr.succeeded != nil {
		tx.AfterCommit(pr.succeeded)
	}
	if err := pr.unspent(ctx, tx); err != nil || pr.once == "" {
		return err
	}
	// An exact expiry would tell the time of the sign-in.
	kept := pr.expires.Truncate(time.Hour).Add(time.Hour)
	return tx.SpentAssertions().Insert(ctx, &backend.SpentAssertion{Digest: pr.once, ExpiresAt: backend.TimeOf(kept)})
}

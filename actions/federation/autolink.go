package federation

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/actions/provisioning"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

// maxMatches bounds the users that one rule reads, of whom all but one must be deleted.
const maxMatches = 20

// LinkRules say which existing user a first sign-in is linked to. They are tried in the
// order of the fields, and the first that finds a user decides. The zero value links nobody.
type LinkRules struct {
	// ExternalID is the claim that holds the user's externalId from SCIM.
	ExternalID string
	// Attributes has, for an attribute of the user, the claim that holds its value.
	Attributes map[string]string
	// Username is the claim that holds the user's name.
	Username string
	// EmailDomains are those in which a verified address finds the user whose contact address it is.
	EmailDomains []string
}

func (r *LinkRules) claims() []string {
	return slices.AppendSeq([]string{r.ExternalID, r.Username}, maps.Values(r.Attributes))
}

// linkQueries returns a search for each rule whose claim the person has.
func (p *Provider) linkQueries(claims Claims) (queries []backend.AccountQuery) {
	// A claim with several values names no one person.
	sole := func(name string) string {
		if _, unusable := validators.AttributeValue(claims.First(name)); name == "" || len(claims[name]) != 1 || unusable != nil {
			return ""
		}
		return claims.First(name)
	}
	byAttribute := func(attribute, claim string) {
		if value := sole(claim); value != "" {
			queries = append(queries, backend.AccountQuery{Attributes: map[string]string{attribute: value}})
		}
	}
	byAttribute(provisioning.ExternalIDAttribute, p.Link.ExternalID)
	for _, attribute := range slices.Sorted(maps.Keys(p.Link.Attributes)) {
		byAttribute(attribute, p.Link.Attributes[attribute])
	}
	if name := validators.Fold(sole(p.Link.Username)); name != "" {
		queries = append(queries, backend.AccountQuery{Names: []string{name}})
	}
	given := first(claims, p.sources().email)
	if address, err := validators.ContactAddress(given); err == nil && p.vouchesFor(claims, given) &&
		slices.Contains(p.Link.EmailDomains, address[strings.LastIndexByte(address, '@')+1:]) {
		queries = append(queries, backend.AccountQuery{Email: address})
	}
	return queries
}

// linkExisting links a subject to the user that the provider's rules find, and reports
// whether the subject now has a user. Like createUser, it has a transaction of its own.
func (s *Service) linkExisting(ctx context.Context, c *actions.Call, proved *proof) (linked bool, err error) {
	p := proved.provider
	queries := p.linkQueries(proved.claims)
	if len(queries) == 0 {
		return false, nil
	}
	err = s.pipeline.Perform(ctx, api.IdentityLink.Path, func(ctx context.Context, tx *actions.Tx) error {
		if err := proved.unspent(ctx, tx); err != nil {
			return err
		}
		// Another sign-in may have got here first.
		_, err := findIdentity(ctx, tx, p, proved.subject)
		if linked = err == nil; !errors.Is(err, backend.ErrNotFound) {
			return err
		}
		account, err := findLinkable(ctx, tx, proved, queries)
		if account == nil {
			return err
		}
		tx.RequestID, linked = c.RequestID, true
		identity, err := insertIdentity(ctx, tx, account, p, proved.subject)
		actions.Note(tx, aboutIdentity(account, identity.ID), nil, &identity)
		return err
	})
	return linked, err
}

// findLinkable returns nil if no rule finds a user. One who is found and cannot be linked
// is an error, so that the person does not get a second user.
func findLinkable(ctx context.Context, tx *actions.Tx, proved *proof, queries []backend.AccountQuery) (*backend.Account, error) {
	for _, query := range queries {
		query.Tenants, query.Limit = []string{proved.provider.Tenant}, maxMatches
		found, err := tx.Accounts().Search(ctx, query)
		if err != nil {
			return nil, err
		}
		// Someone who is hired again may have the externalId of a user whom SCIM has deleted.
		if live := slices.DeleteFunc(slices.Clone(found), provisioning.IsDeleted); len(live) > 0 && len(found) < maxMatches {
			found = live
		}
		switch {
		case len(found) > 1:
			return nil, errNotLinked(proved, "is not the only one that does")
		case len(found) == 1:
			if err := checkLinkable(ctx, tx, proved, found[0], query); err != nil {
				return nil, err
			}
			return found[0], nil
		}
	}
	return nil, nil
}

func checkLinkable(ctx context.Context, tx *actions.Tx, proved *proof, account *backend.Account, foundBy backend.AccountQuery) error {
	if !account.CanSignIn(tx.Now) {
		return errLoginFailed()
	}
	if holds, err := access.HoldsAnything(ctx, tx, account); err != nil {
		return err
	} else if holds {
		return errNotLinked(proved, "holds something that is protected")
	}
	held, err := identitiesOf(ctx, tx, account)
	if err != nil {
		return err
	}
	// The provider may have given a name or an address to another person.
	if len(held) >= maxIdentities || slices.ContainsFunc(held, func(identity backend.Identity) bool { return identity.Issuer == proved.provider.Issuer }) {
		return errNotLinked(proved, "has another identity at this provider")
	}
	if claim, own := proved.claims.First(proved.provider.Link.ExternalID), account.Attributes[provisioning.ExternalIDAttribute]; claim != "" && own != "" && claim != own {
		return errNotLinked(proved, "has another externalId")
	}
	if foundBy.Email != "" || foundBy.Names != nil {
		if err := checkNoSquatter(ctx, tx, proved, account); err != nil {
			return err
		}
	}
	unlinked, err := tx.UnlinkedIdentities().Any(ctx, backend.UnlinkedIdentityFilter{UserID: &account.ID, Digest: new(digest(proved.provider.Issuer, proved.subject))})
	if unlinked {
		return errNotLinked(proved, "had this identity unlinked or revoked")
	}
	return err
}

// checkNoSquatter refuses a user that someone else may have signed up as, with this person's name
// or address, and would keep a way in to. Only this person's own address, verified, rules that out.
func checkNoSquatter(ctx context.Context, tx *actions.Tx, proved *proof, account *backend.Account) error {
	address, unusable := validators.ContactAddress(first(proved.claims, proved.provider.sources().email))
	if unusable == nil && address != "" && account.EmailVerified && validators.Fold(address) == validators.Fold(account.Email) {
		return nil
	}
	if has, err := provisioning.HasCredentials(ctx, tx, account); !has {
		return err
	}
	return errNotLinked(proved, "can already sign in, and has not verified the address in the claims")
}

func errNotLinked(proved *proof, reason string) error {
	return accountserver.CodeConflict.Errorf("a user matches the claims, but %s; if that user is this person, link the subject %q to it", reason, proved.subject)
}

// removeIdentities also remembers them, or the next sign-in could link them again.
func removeIdentities(ctx context.Context, tx *actions.Tx, identities ...backend.Identity) error {
	for _, identity := range identities {
		if err := tx.UnlinkedIdentities().Put(ctx, &backend.UnlinkedIdentity{UserID: identity.UserID, Digest: identity.Digest}); err != nil {
			return err
		}
		if _, err := tx.Identities().Delete(ctx, backend.IdentityFilter{ID: &identity.ID}); err != nil {
			return err
		}
	}
	return nil
}

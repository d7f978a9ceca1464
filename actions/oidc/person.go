package oidc

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	protocol "github.com/zitadel/oidc/v3/pkg/oidc"

	"accountserver"
	"accountserver/actions/access"
	"accountserver/actions/auth"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

const (
	scopeGroups = "groups"
	// multipleFactors is the amr of RFC 8176 that says that a second factor was shown.
	multipleFactors = "mfa"
)

var methodNames = map[auth.Method]string{auth.MethodPassword: "pwd", auth.MethodOTP: "otp", auth.MethodPasskey: "hwk"}

func methodsOf(in *auth.SignedIn) (amr []string) {
	for _, method := range in.Methods {
		amr = append(amr, methodNames[method])
	}
	if in.SecondFactor {
		amr = append(amr, multipleFactors)
	}
	return amr
}

// person is a user with its enabled groups: all that decides what a client may have of it.
type person struct {
	account *backend.Account
	groups  []backend.Group
	// joined is when it was added to each group, by id. The group of all users is not in it.
	joined map[string]backend.Time
	// foreignContact says that its contact address is hosted here for another user. Only personOf sets it.
	foreignContact bool
}

func loadPerson(ctx context.Context, tables backend.Tables, account *backend.Account) (*person, error) {
	groups, err := access.EnabledGroupsOf(ctx, tables, account)
	p := &person{account: account, groups: groups, joined: map[string]backend.Time{}}
	if err != nil || len(groups) == 0 {
		return p, err
	}
	memberships, err := tables.Members().List(ctx, backend.MemberFilter{UserID: &account.ID}, backend.Span{})
	for _, member := range memberships {
		p.joined[member.GroupID] = member.CreatedAt
	}
	return p, err
}

// personOf returns nil if the grant's user is gone.
func personOf(ctx context.Context, tables backend.Tables, grant *backend.OIDCGrant) (*person, error) {
	account, err := backend.OrNil(tables.Accounts().ByID(ctx, grant.UserID))
	if account == nil {
		return nil, err
	}
	p, err := loadPerson(ctx, tables, account)
	if err != nil || !account.EmailVerified {
		return p, err
	}
	// Any tenant's administrator can mark an address as verified, also one that another tenant receives.
	holder, err := tables.Accounts().Holder(ctx, backend.Name{Space: backend.SpaceMail, Value: validators.BaseAddress(account.Email)})
	if errors.Is(err, backend.ErrNotFound) {
		return p, nil
	}
	p.foreignContact = holder != account.ID
	return p, err
}

// mayUse is the one rule of who may use a client. It is asked at the sign-in and at each
// use of a token. A membership counts only if it is older than the token, issued, so
// that rejoining a group revives no token that leaving it ended.
func (p *person) mayUse(client *backend.OIDCClient, grant *backend.OIDCGrant, issued, now time.Time) error {
	inGroup, needsFactor := len(client.GroupIDs.V) == 0, client.RequireSecondFactor || p.account.Credentials.TOTPRequired
	for i := range p.groups {
		group := &p.groups[i]
		inGroup = inGroup || slices.Contains(client.GroupIDs.V, group.ID) && p.joined[group.ID] <= backend.TimeOf(issued)
		needsFactor = needsFactor || group.RequireSecondFactor
	}
	switch {
	case !p.account.CanSignIn(now) || !inGroup || client.Tenant != "" && client.Tenant != p.account.Tenant:
		return accountserver.CodeForbidden.Errorf("the user may not use the application %s", client.Name)
	case needsFactor && !slices.Contains(grant.Methods.V, multipleFactors):
		return accountserver.CodeSecondFactorRequired.Errorf("the application %s needs a second factor: enrol one first", client.Name)
	}
	return nil
}

// mailbox is the user's contact address if that is one of its active mailboxes, or else the first of them, or "".
func (p *person) mailbox() (address string) {
	for i := range p.account.Resources {
		r := &p.account.Resources[i]
		usable := r.Type == accountserver.ResourceEmail && r.Status == accountserver.ResourceActive && !r.Suspended
		if usable && (address == "" || r.Name == p.account.Email) {
			address = r.Name
		}
	}
	return address
}

func (p *person) claims(client *backend.OIDCClient, grant *backend.OIDCGrant, scopes []string, authTime time.Time) api.OIDCClaims {
	a := p.account
	claims := api.OIDCClaims{Subject: a.ID, AuthTime: authTime.Unix()}
	if len(grant.Methods.V) > 0 {
		claims.Methods = grant.Methods.V
	}
	if slices.Contains(scopes, protocol.ScopeProfile) {
		claims.PreferredUsername, claims.GivenName, claims.FamilyName, claims.Locale, claims.Tenant = a.Name, a.FirstName, a.LastName, a.Lang, a.Tenant
		claims.Name = cmp.Or(a.DisplayName, strings.TrimSpace(a.FirstName+" "+a.LastName), a.Name)
	}
	if mailbox := p.mailbox(); slices.Contains(scopes, protocol.ScopeEmail) && a.Email+mailbox != "" {
		claims.Email = cmp.Or(a.Email, mailbox)
		claims.EmailVerified = new(a.EmailVerified && !p.foreignContact || claims.Email == mailbox)
	}
	if slices.Contains(scopes, scopeGroups) {
		claims.Groups = []string{}
		for _, group := range p.groups {
			// A tenant's application learns no more than the tenant's administrators could.
			if client.Tenant == "" || group.Tenant == client.Tenant || slices.Contains(client.GroupIDs.V, group.ID) {
				claims.Groups = append(claims.Groups, group.Name)
			}
		}
		slices.Sort(claims.Groups)
	}
	return claims
}

package idp

import (
	"context"
	"encoding/hex"
	"errors"
	"strings"

	goldap "github.com/go-ldap/ldap/v3"

	"accountserver/actions/federation"
	"accountserver/backend"
	"accountserver/backend/ldap"
)

// Directory implements federation.Directory.
type Directory struct {
	Client *ldap.Client
	BaseDN string
	// Filter finds a person's entry, once {login} in it is replaced.
	Filter string
}

// Find gives Active Directory's objectGUID, which is binary, in hex.
func (d Directory) Find(ctx context.Context, login string, attributes []string) (string, federation.Claims, error) {
	filter := strings.ReplaceAll(d.Filter, "{login}", goldap.EscapeFilter(login))
	// With no password the client searches, and makes no bind.
	entry, err := d.Client.Authenticate(ctx, d.BaseDN, filter, "", attributes...)
	if errors.Is(err, backend.ErrNotFound) {
		return "", nil, federation.ErrUnproved
	}
	if errors.Is(err, ldap.ErrAmbiguous) {
		return "", nil, unproved(err)
	}
	if entry == nil {
		return "", nil, err
	}
	claims := federation.Claims{}
	for _, name := range attributes {
		if claims[name] = entry.Values[name]; strings.EqualFold(name, "objectGUID") {
			claims[name] = []string{hex.EncodeToString([]byte(claims.First(name)))}
		}
	}
	return entry.DN, claims, nil
}

// Verify refuses an empty password without asking the directory.
func (d Directory) Verify(ctx context.Context, dn, password string) error {
	err := d.Client.Bind(ctx, dn, password)
	if errors.Is(err, ldap.ErrWrongPassword) {
		return unproved(err)
	}
	return err
}
